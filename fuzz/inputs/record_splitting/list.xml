<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE list [<!ENTITY e "x">]>
<list>
<item xmlns="http://www.escidoc.de/schemas/item/0.10" objid="escidoc:1"><md-records xmlns="http://www.escidoc.de/schemas/metadatarecords/0.5"><md-record name="escidoc"><publication xmlns="http://purl.org/escidoc/metadata/profiles/0.1/publication" xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title xml:lang='en'>A &amp; <![CDATA[<B>]]><!-- c --></dc:title></publication></md-record></md-records></item>
<item xmlns="http://www.escidoc.de/schemas/item/0.10" objid="escidoc:2"><md-records xmlns="http://www.escidoc.de/schemas/metadatarecords/0.5"><md-record name="escidoc"><publication xmlns="http://purl.org/escidoc/metadata/profiles/0.1/publication" xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title xml:lang='en'>A &amp; <![CDATA[<B>]]><!-- c --></dc:title></publication></md-record></md-records></item>
</list>
