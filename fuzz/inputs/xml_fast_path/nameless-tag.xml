<!http://purl.org/escipublicbadata/profiles/Y e "cation xmlns="http://purl.org/escidoc/metadata/profiles/4.1/publication" xŽŽŽŽŽ><<< DOCTscido©.x ŽTIeT lns="">w</b></publiŽŽŽŽŽŽŽÿ<ŽŽŽŽŽ><p i?on>
