<?xml version="1.0" encoding="UTF-8"?>
<!-- Two invented portraits. The second breaks two rules. -->
<portraits xmlns:item="http://www.escidoc.de/schemas/item/0.10"
    xmlns:md="http://www.escidoc.de/schemas/metadatarecords/0.5"
    xmlns:p="https://example.org/profiles/portrait"
    xmlns:dc="http://purl.org/dc/elements/1.1/"
    xmlns:dcterms="http://purl.org/dc/terms/">
  <item:item objid="escidoc:501">
    <md:md-records>
      <md:md-record name="escidoc">
        <p:portrait>
          <dc:title>Sitter 4, front</dc:title>
          <dcterms:created>2009-06-02</dcterms:created>
          <p:age>034</p:age>
          <p:emotion>joy</p:emotion>
          <p:consent>1</p:consent>
        </p:portrait>
      </md:md-record>
    </md:md-records>
  </item:item>
  <item:item objid="escidoc:502">
    <md:md-records>
      <md:md-record name="escidoc">
        <p:portrait>
          <dc:title>Sitter 5, profile</dc:title>
          <p:age>about forty</p:age>
          <p:emotion>boredom</p:emotion>
        </p:portrait>
      </md:md-record>
    </md:md-records>
  </item:item>
</portraits>
