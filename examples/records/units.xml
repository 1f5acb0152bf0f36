<?xml version="1.0" encoding="UTF-8"?>
<!-- Invented units. -->
<list:organizational-unit-list xmlns:list="http://www.escidoc.de/schemas/organizationalunitlist/0.8"
    xmlns:ou="http://www.escidoc.de/schemas/organizationalunit/0.8"
    xmlns:unit="http://purl.org/escidoc/metadata/profiles/0.1/organizationalunit"
    xmlns:kml="http://www.opengis.net/kml/2.2"
    xmlns:md="http://www.escidoc.de/schemas/metadatarecords/0.5"
    xmlns:prop="http://escidoc.de/core/01/properties/"
    xmlns:srel="http://escidoc.de/core/01/structural-relations/"
    xmlns:dc="http://purl.org/dc/elements/1.1/"
    xmlns:dcterms="http://purl.org/dc/terms/"
    xmlns:eterms="http://purl.org/escidoc/metadata/terms/0.1/">
  <ou:organizational-unit objid="escidoc:10">
    <ou:properties><prop:public-status>opened</prop:public-status></ou:properties>
    <md:md-records>
      <md:md-record name="escidoc">
        <unit:organizational-unit>
          <dc:title>Institute of Coastal Studies</dc:title>
          <dcterms:alternative>ICS</dcterms:alternative>
          <eterms:organization-type>institute</eterms:organization-type>
          <eterms:country>DE</eterms:country>
          <eterms:city>Bremerhaven</eterms:city>
          <kml:coordinates>53.533,8.58</kml:coordinates>
          <eterms:start-date>1987-10-01</eterms:start-date>
        </unit:organizational-unit>
      </md:md-record>
    </md:md-records>
  </ou:organizational-unit>
  <ou:organizational-unit objid="escidoc:11">
    <ou:properties><prop:public-status>opened</prop:public-status></ou:properties>
    <md:md-records>
      <md:md-record name="escidoc">
        <unit:organizational-unit>
          <dc:title>Department of Tides</dc:title>
          <eterms:organization-type>department</eterms:organization-type>
          <eterms:country>DE</eterms:country>
          <eterms:city>Bremerhaven</eterms:city>
          <eterms:start-date>1992</eterms:start-date>
        </unit:organizational-unit>
      </md:md-record>
    </md:md-records>
    <ou:parents><srel:parent objid="escidoc:10"/></ou:parents>
  </ou:organizational-unit>
  <ou:organizational-unit objid="escidoc:12">
    <ou:properties><prop:public-status>opened</prop:public-status></ou:properties>
    <md:md-records>
      <md:md-record name="escidoc">
        <unit:organizational-unit>
          <dc:title>Department of Maritime Law</dc:title>
          <eterms:organization-type>department</eterms:organization-type>
          <eterms:country>DE</eterms:country>
          <eterms:city>Lübeck</eterms:city>
          <kml:coordinates>53.866,10.687</kml:coordinates>
          <eterms:start-date>2004-04</eterms:start-date>
        </unit:organizational-unit>
      </md:md-record>
    </md:md-records>
    <ou:parents><srel:parent objid="escidoc:10"/></ou:parents>
  </ou:organizational-unit>
  <ou:organizational-unit objid="escidoc:13">
    <ou:properties><prop:public-status>opened</prop:public-status></ou:properties>
    <md:md-records>
      <md:md-record name="escidoc">
        <unit:organizational-unit>
          <dc:title>Sediment Group</dc:title>
          <eterms:organization-type>group</eterms:organization-type>
          <eterms:country>DE</eterms:country>
          <eterms:city>Bremerhaven</eterms:city>
          <eterms:start-date>2016-01-01</eterms:start-date>
        </unit:organizational-unit>
      </md:md-record>
    </md:md-records>
    <ou:parents><srel:parent objid="escidoc:11"/></ou:parents>
  </ou:organizational-unit>
</list:organizational-unit-list>
