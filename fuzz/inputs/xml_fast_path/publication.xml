<!DOCTYPE p [<!ENTITY e "x">]><publication xmlns="http://purl.org/escidoc/metadata/profiles/0.1/publication" xmlns:a="urn:a">
        <a:b c='1>' a:d="&e;"/> t &#228;<é.x>u<![CDATA[<v>]]></é.x ><?p i?><!-- c --><b xmlns="">w</b></publication>
