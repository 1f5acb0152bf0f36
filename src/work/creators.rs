//! The creators of a work or source: their names, roles and affiliations.

use super::identifiers::{entity_link, link_of_kind};
use super::nodes::RecordNode;
use crate::graph::vocab::{dc, erdf, eterms, profile, schema};
use crate::identifiers::IdentifierKind;
use crate::profiles::LABELS;
use crate::text::markup;
use oxrdf::NamedNodeRef;
use std::borrow::Cow;

const AUTHOR: &str = "http://www.loc.gov/loc.terms/relators/AUT";
const EDITOR: &str = "http://www.loc.gov/loc.terms/relators/EDT";

/// The names that stand in for a family name with a given name, the fullest first.
const OTHER_NAMES: [NamedNodeRef<'_>; 6] = [
    eterms::COMPLETE_NAME,
    eterms::FAMILY_NAME,
    dc::TITLE,
    eterms::ALTERNATIVE_NAME,
    eterms::PSEUDONYM,
    eterms::GIVEN_NAME,
];
const NAME_VARIANTS: [NamedNodeRef<'_>; 3] = [eterms::COMPLETE_NAME, eterms::ALTERNATIVE_NAME, eterms::PSEUDONYM];

/// What a creator did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// An author. So is a creator whose role is missing, or is a word that PubMan does not define.
    Author,
    /// An editor.
    Editor,
    /// Any other role, by its short name, such as `advisor`.
    Other(String),
}

impl Role {
    pub(super) fn of(creator: RecordNode<'_>) -> Self {
        match creator.links(schema::ROLE_NAME).next() {
            None | Some(AUTHOR) => Self::Author,
            Some(EDITOR) => Self::Editor,
            Some(other) => Self::Other(LABELS.notation(other).to_owned()),
        }
    }
}

/// A person or organisation, as one record names them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Creator {
    /// The name for display, such as `Mustermann, Erika`.
    pub name: Option<String>,
    /// A person's family name.
    pub family_name: Option<String>,
    /// A person's given names or initials.
    pub given_name: Option<String>,
    /// It is an organisation.
    pub is_organization: bool,
    /// What they did.
    pub role: Role,
    /// The IRI of their entry in CoNE, or of the unit.
    pub iri: Option<String>,
    /// The link of their ORCID iD.
    pub orcid: Option<String>,
    /// A person's affiliations.
    pub affiliations: Vec<Affiliation>,
    /// The label of the role that the record states, such as `Advisor`.
    pub(crate) role_label: Option<String>,
    pub(crate) name_variants: Vec<String>,
}

/// An organisation to which a person belongs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Affiliation {
    /// Its name in this record.
    pub name: Option<String>,
    /// The IRI of the unit, if it is one of the repository's.
    pub iri: Option<String>,
}

/// A name, with its parts where they are known.
struct ParsedName<'n> {
    family: Option<Cow<'n, str>>,
    given: Option<Cow<'n, str>>,
    /// The name as one text, if it does not have both parts.
    whole: Option<Cow<'n, str>>,
}

impl<'n> ParsedName<'n> {
    fn of(node: RecordNode<'n>) -> Self {
        let decoded = |property| node.text(property).map(markup::plain);
        match (decoded(eterms::FAMILY_NAME), decoded(eterms::GIVEN_NAME)) {
            // Migrations wrote a missing given name so, and copied that into the complete name.
            (Some(family), Some(given)) if given == "null" => {
                Self { whole: Some(family.clone()), family: Some(family), given: None }
            }
            (Some(family), Some(given)) => Self { family: Some(family), given: Some(given), whole: None },
            (family, given) => {
                let whole = OTHER_NAMES.into_iter().find_map(decoded);
                let inverted = whole.as_ref().filter(|_| node.has_class(profile::PERSON));
                match inverted.and_then(|name| name.split_once(", ")) {
                    Some((family, given)) => {
                        Self { family: Some(family.to_owned().into()), given: Some(given.to_owned().into()), whole }
                    }
                    None => Self { family, given, whole },
                }
            }
        }
    }

    fn display(&self) -> Option<String> {
        match self {
            Self { whole: Some(whole), .. } => Some(whole.to_string()),
            Self { family, given, .. } => Some([family.as_ref()?, ", ", given.as_ref()?].concat()),
        }
    }
}

/// `Family, Given` or else the fullest name of a person, and the title of anything else. It is plain text.
pub(crate) fn name_of(node: RecordNode<'_>) -> Option<String> {
    ParsedName::of(node).display()
}

impl Creator {
    fn of(node: RecordNode<'_>) -> Self {
        let name = ParsedName::of(node);
        let affiliation = |node| Affiliation { name: name_of(node), iri: entity_link(node).map(str::to_owned) };
        let variants = NAME_VARIANTS.into_iter().flat_map(|property| node.texts(property));
        Self {
            name: name.display(),
            family_name: name.family.map(Cow::into_owned),
            given_name: name.given.map(Cow::into_owned),
            is_organization: node.has_class(profile::ORGANIZATION),
            role: Role::of(node),
            iri: entity_link(node).map(str::to_owned),
            orcid: link_of_kind(node, IdentifierKind::Orcid).map(str::to_owned),
            affiliations: node.parts(schema::AFFILIATION).map(affiliation).collect(),
            role_label: node.text(schema::ROLE_NAME).map(|role| LABELS.of(&role).to_owned()),
            name_variants: variants.map(|variant| markup::plain(variant).into_owned()).collect(),
        }
    }

    /// The creators of a work or source, in their order.
    pub(super) fn all_of(node: RecordNode<'_>) -> Vec<Self> {
        node.parts(eterms::CREATOR).map(Self::of).collect()
    }
}

/// The IRI of a creator's entry in CoNE, if the creator is a person and an author.
pub(super) fn cone_entry_of_author(creator: RecordNode<'_>) -> Option<&str> {
    let entry = entity_link(creator).filter(|_| creator.has_class(profile::PERSON))?;
    (Role::of(creator) == Role::Author).then_some(entry)
}

/// The units that a creator is or belongs to, with the ancestors that the record names. A unit may repeat.
pub(super) fn units_of<'n>(creator: RecordNode<'n>) -> impl Iterator<Item = &'n str> {
    let itself = creator.has_class(profile::ORGANIZATION).then_some(creator);
    let organizations = itself.into_iter().chain(creator.parts(schema::AFFILIATION));
    // A base ends in a slash or a colon.
    let is_unit =
        |iri: &&str| iri.rsplit_once('/').is_some_and(|(folder, _)| folder.ends_with("/ou") || folder.ends_with(":ou"));
    organizations.flat_map(move |node| node.links(schema::SAME_AS).filter(is_unit).chain(node.links(erdf::IN_UNIT)))
}
