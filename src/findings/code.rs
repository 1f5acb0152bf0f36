//! The codes of the findings that do not come from a shape. Each has a fixed severity, and is explained in
//! `docs/validation.md`.

use serde::{Deserialize, Serialize};
use std::fmt;

/// How much a [`Finding`](crate::Finding) matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// A rule is broken, or something could not be read.
    Violation,
    /// Something was repaired or looks doubtful.
    Warning,
    /// Nothing needs doing.
    Info,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Violation => "violation",
            Self::Warning => "warning",
            Self::Info => "info",
        })
    }
}

/// The class of a [`Code`]: its severity, and whether input is lost.
#[derive(Clone, Copy, PartialEq, Eq)]
enum CodeClass {
    /// A violation that causes a record or a file to be left out.
    Loss,
    Violation,
    Warning,
    Info,
}

macro_rules! codes {
    ($($class:ident { $($variant:ident = $name:literal,)+ })+) => {
        /// The rule behind a finding. Programs that read reports rely on its name, which must not change.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Code {
            $($($variant,)+)+
        }

        impl Code {
            pub fn name(self) -> &'static str {
                match self {
                    $($(Self::$variant => $name,)+)+
                }
            }

            fn class(self) -> CodeClass {
                match self {
                    $($(Self::$variant => CodeClass::$class,)+)+
                }
            }
        }
    };
}

codes! {
    Loss {
        UnreadableFile = "unreadable-file",
        EmptyFile = "empty-file",
        UnknownFormat = "unknown-format",
        HtmlPage = "html-page",
        ServerError = "server-error",
        NoRecord = "no-record",
        CutOff = "cut-off",
        WrongEncoding = "wrong-encoding",
        MalformedXml = "malformed-xml",
        MalformedJson = "malformed-json",
        MalformedRdf = "malformed-rdf",
        LimitExceeded = "limit-exceeded",
        NoMetadata = "no-metadata",
        UnknownProfile = "unknown-profile",
        ConflictingRepeat = "conflicting-repeat",
        IncompleteList = "incomplete-list",
    }
    Violation {
        UnitCycle = "unit-cycle",
    }
    Warning {
        UnitNotLoaded = "unit-not-loaded",
        DoiShared = "doi-shared",
        MisdeclaredEncoding = "misdeclared-encoding",
        SpaceBeforeDeclaration = "space-before-declaration",
        ControlCharacter = "control-character",
        LanguageTag = "language-tag",
        DateMended = "date-mended",
        EndBeforeStart = "end-before-start",
        InvalidUrl = "invalid-url",
        InvalidIdentifier = "invalid-identifier",
        CoordinatesSwapped = "coordinates-swapped",
        UnknownStatus = "unknown-status",
        UnknownVisibility = "unknown-visibility",
        VersionMalformed = "version-malformed",
        UnknownElement = "unknown-element",
        UnknownAttribute = "unknown-attribute",
        StrayText = "stray-text",
        ComponentWithoutItem = "component-without-item",
        ComponentMissing = "component-missing",
        OlderVersion = "older-version",
    }
    Info {
        Withdrawn = "withdrawn",
        ShapeUnused = "shape-unused",
        Retry = "retry",
    }
}

impl Code {
    pub fn severity(self) -> Severity {
        match self.class() {
            CodeClass::Loss | CodeClass::Violation => Severity::Violation,
            CodeClass::Warning => Severity::Warning,
            CodeClass::Info => Severity::Info,
        }
    }

    pub fn loses_input(self) -> bool {
        self.class() == CodeClass::Loss
    }
}
