<?xml version="1.0" encoding="UTF-8"?>
<!-- Invented items. One has a date that gets mended, and one is not released. -->
<list:item-list xmlns:list="http://www.escidoc.de/schemas/itemlist/0.10"
    xmlns:item="http://www.escidoc.de/schemas/item/0.10"
    xmlns:comp="http://www.escidoc.de/schemas/components/0.9"
    xmlns:version="http://escidoc.de/core/01/properties/version/"
    xmlns:xlink="http://www.w3.org/1999/xlink"
    xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
    xmlns:publication="http://purl.org/escidoc/metadata/profiles/0.1/publication"
    xmlns:person="http://purl.org/escidoc/metadata/profiles/0.1/person"
    xmlns:organization="http://purl.org/escidoc/metadata/profiles/0.1/organization"
    xmlns:source="http://purl.org/escidoc/metadata/profiles/0.1/source"
    xmlns:event="http://purl.org/escidoc/metadata/profiles/0.1/event"
    xmlns:legal="http://purl.org/escidoc/metadata/profiles/0.1/legal-case"
    xmlns:project="http://purl.org/escidoc/metadata/profiles/0.1/project"
    xmlns:file="http://purl.org/escidoc/metadata/profiles/0.1/file"
    xmlns:md="http://www.escidoc.de/schemas/metadatarecords/0.5"
    xmlns:prop="http://escidoc.de/core/01/properties/"
    xmlns:srel="http://escidoc.de/core/01/structural-relations/"
    xmlns:dc="http://purl.org/dc/elements/1.1/"
    xmlns:dcterms="http://purl.org/dc/terms/"
    xmlns:eterms="http://purl.org/escidoc/metadata/terms/0.1/">
  <item:item objid="escidoc:101">
    <item:properties>
      <prop:public-status>released</prop:public-status>
      <srel:context objid="escidoc:40"/>
      <prop:version><version:number>1</version:number><version:status>released</version:status></prop:version>
    </item:properties>
    <md:md-records>
      <md:md-record name="escidoc">
        <publication:publication type="http://purl.org/escidoc/metadata/ves/publication-types/article">
          <eterms:creator role="http://www.loc.gov/loc.terms/relators/AUT">
            <person:person>
              <eterms:family-name>Okonkwo</eterms:family-name>
              <eterms:given-name>Adaeze</eterms:given-name>
              <organization:organization>
                <dc:title>Department of Tides</dc:title>
                <dc:identifier>escidoc:11</dc:identifier>
              </organization:organization>
              <dc:identifier xsi:type="eterms:CONE">https://pubman.example.org/cone/persons/resource/persons101</dc:identifier>
            </person:person>
          </eterms:creator>
          <eterms:creator role="http://www.loc.gov/loc.terms/relators/AUT">
            <person:person>
              <eterms:family-name>Lindqvist</eterms:family-name>
              <eterms:given-name>Måns</eterms:given-name>
              <organization:organization>
                <dc:title>Sediment Group</dc:title>
                <dc:identifier>escidoc:13</dc:identifier>
              </organization:organization>
              <dc:identifier xsi:type="eterms:CONE">https://pubman.example.org/cone/persons/resource/persons102</dc:identifier>
            </person:person>
          </eterms:creator>
          <eterms:creator role="http://www.loc.gov/loc.terms/relators/AUT">
            <person:person>
              <eterms:family-name>Tanaka</eterms:family-name>
              <eterms:given-name>Hiro</eterms:given-name>
              <organization:organization>
                <dc:title>Example University</dc:title>
                <dc:identifier>escidoc:persistent22</dc:identifier>
              </organization:organization>
            </person:person>
          </eterms:creator>
          <dc:title>Tidal flats as a store of carbon</dc:title>
          <dc:language>eng</dc:language>
          <dcterms:alternative xsi:type="eterms:SUBTITLE" xml:lang="eng">Ten years of cores</dcterms:alternative>
          <dc:identifier xsi:type="eterms:DOI">10.5555/tides.2021.1</dc:identifier>
          <dcterms:issued>2021-03</dcterms:issued>
          <eterms:review-method>http://purl.org/eprint/status/PeerReviewed</eterms:review-method>
          <source:source type="http://purl.org/escidoc/metadata/ves/publication-types/journal">
            <dc:title>Journal of Invented Coasts</dc:title>
            <eterms:volume>12</eterms:volume>
            <eterms:start-page>101</eterms:start-page>
            <eterms:end-page>118</eterms:end-page>
          </source:source>
          <dcterms:abstract xml:lang="eng">Cores from four flats show that mud holds more carbon than sand, and holds it longer.</dcterms:abstract>
          <project:project-info>
            <dc:title>MUDBANK</dc:title>
            <dc:identifier xsi:type="eterms:GRANT_ID">004711</dc:identifier>
            <project:funding-info>
              <project:funding-organization>
                <dc:title>Ocean Research Fund</dc:title>
                <dc:identifier xsi:type="eterms:OPEN_AIRE">ORF</dc:identifier>
              </project:funding-organization>
              <project:funding-program><dc:title>Living Coasts</dc:title></project:funding-program>
            </project:funding-info>
          </project:project-info>
        </publication:publication>
      </md:md-record>
    </md:md-records>
    <comp:components>
      <comp:component objid="escidoc:201">
        <comp:properties>
          <prop:visibility>public</prop:visibility>
          <prop:content-category>post-print</prop:content-category>
        </comp:properties>
        <comp:content xlink:href="https://files.example.org/flats.pdf"/>
        <md:md-records>
          <md:md-record name="escidoc">
            <file:file>
              <dc:title>flats.pdf</dc:title>
              <dc:format xsi:type="dcterms:IMT">application/pdf</dc:format>
              <dcterms:extent>482130</dcterms:extent>
              <dcterms:license>https://creativecommons.org/licenses/by/4.0/</dcterms:license>
            </file:file>
          </md:md-record>
        </md:md-records>
      </comp:component>
      <comp:component objid="escidoc:202">
        <comp:properties>
          <prop:visibility>private</prop:visibility>
          <prop:content-category>publisher-version</prop:content-category>
        </comp:properties>
        <comp:content xlink:href="https://files.example.org/flats-typeset.pdf"/>
        <md:md-records>
          <md:md-record name="escidoc">
            <file:file>
              <dc:title>flats-typeset.pdf</dc:title>
              <dc:format xsi:type="dcterms:IMT">application/pdf</dc:format>
              <dcterms:available>2027-03-01</dcterms:available>
            </file:file>
          </md:md-record>
        </md:md-records>
      </comp:component>
    </comp:components>
  </item:item>
  <item:item objid="escidoc:102">
    <item:properties>
      <prop:public-status>released</prop:public-status>
      <srel:context objid="escidoc:40"/>
      <prop:version><version:number>1</version:number><version:status>released</version:status></prop:version>
    </item:properties>
    <md:md-records>
      <md:md-record name="escidoc">
        <publication:publication type="http://purl.org/escidoc/metadata/ves/publication-types/talk-at-event">
          <eterms:creator role="http://www.loc.gov/loc.terms/relators/AUT">
            <person:person>
              <eterms:family-name>Okonkwo</eterms:family-name>
              <eterms:given-name>Adaeze</eterms:given-name>
              <organization:organization>
                <dc:title>Department of Tides</dc:title>
                <dc:identifier>escidoc:11</dc:identifier>
              </organization:organization>
              <dc:identifier xsi:type="eterms:CONE">https://pubman.example.org/cone/persons/resource/persons101</dc:identifier>
            </person:person>
          </eterms:creator>
          <dc:title>What the mud remembers</dc:title>
          <dcterms:issued>2021</dcterms:issued>
          <event:event>
            <dc:title>Days of the Shallow Seas</dc:title>
            <eterms:start-date>2021-09-14</eterms:start-date>
            <eterms:end-date>2021-09-16</eterms:end-date>
            <eterms:place>Texel</eterms:place>
            <eterms:invitation-status>invited</eterms:invitation-status>
          </event:event>
        </publication:publication>
      </md:md-record>
    </md:md-records>
  </item:item>
  <item:item objid="escidoc:103">
    <item:properties>
      <prop:public-status>released</prop:public-status>
      <srel:context objid="escidoc:40"/>
      <prop:version><version:number>1</version:number><version:status>released</version:status></prop:version>
    </item:properties>
    <md:md-records>
      <md:md-record name="escidoc">
        <publication:publication type="http://purl.org/escidoc/metadata/ves/publication-types/case-note">
          <eterms:creator role="http://www.loc.gov/loc.terms/relators/AUT">
            <person:person>
              <eterms:family-name>Weiß</eterms:family-name>
              <eterms:given-name>Jördis</eterms:given-name>
              <organization:organization>
                <dc:title>Department of Maritime Law</dc:title>
                <dc:identifier>escidoc:12</dc:identifier>
              </organization:organization>
              <dc:identifier xsi:type="eterms:CONE">https://pubman.example.org/cone/persons/resource/persons103</dc:identifier>
            </person:person>
          </eterms:creator>
          <dc:title xml:lang="deu">Wem gehört die wandernde Sandbank?</dc:title>
          <dcterms:issued>24.03.2020</dcterms:issued>
          <legal:legal-case>
            <dc:title>Sandbank Hoher Knecht</dc:title>
            <eterms:court>OVG Bremen</eterms:court>
            <dc:identifier>0 X 000/19</dc:identifier>
            <dcterms:issued>2019-11-05</dcterms:issued>
          </legal:legal-case>
        </publication:publication>
      </md:md-record>
    </md:md-records>
  </item:item>
  <item:item objid="escidoc:104">
    <item:properties>
      <prop:public-status>pending</prop:public-status>
      <srel:context objid="escidoc:40"/>
      <prop:version><version:number>1</version:number><version:status>pending</version:status></prop:version>
    </item:properties>
    <md:md-records>
      <md:md-record name="escidoc">
        <publication:publication type="http://purl.org/escidoc/metadata/ves/publication-types/article">
          <eterms:creator role="http://www.loc.gov/loc.terms/relators/AUT">
            <person:person>
              <eterms:family-name>Lindqvist</eterms:family-name>
              <eterms:given-name>Måns</eterms:given-name>
              <organization:organization>
                <dc:title>Sediment Group</dc:title>
                <dc:identifier>escidoc:13</dc:identifier>
              </organization:organization>
              <dc:identifier xsi:type="eterms:CONE">https://pubman.example.org/cone/persons/resource/persons102</dc:identifier>
            </person:person>
          </eterms:creator>
          <dc:title>A draft that must not go out</dc:title>
        </publication:publication>
      </md:md-record>
    </md:md-records>
  </item:item>
</list:item-list>
