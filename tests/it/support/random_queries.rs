//! Makes random queries about the records of `same_answers`. Each has one right multiset of rows.

use fastrand::Rng;

const WORKS: [&str; 2] = ["?w", "?v"];
const CREATORS: [&str; 2] = ["?c", "?d"];
const UNITS: [&str; 2] = ["?u", "?t"];
const VALUES: [&str; 3] = ["?x", "?y", "?z"];
const VARIABLES: [&str; 9] = ["?w", "?v", "?c", "?d", "?u", "?t", "?x", "?y", "?z"];
/// Terms that the store has, lacks, or has in another spelling.
const CONSTANTS: [&str; 24] = [
    "<item/1>",
    "<item/2>",
    "<item/99>",
    "<ou/1>",
    "<ou/3>",
    "profile:person",
    "'T1'",
    "'T2'",
    "'T1'@en",
    "'Doe'",
    "''",
    "'10.5555/1'",
    "'10.5555/1'^^eterms:DOI",
    "1",
    "01",
    "'+2'^^xsd:int",
    "2.0",
    "1e0",
    "true",
    "'x'^^xsd:integer",
    "'2020'^^xsd:gYear",
    "'2020'",
    "'2021-05-06'^^xsd:date",
    "'2021-05-06T10:00:00.000+00:00'^^xsd:dateTime",
];

pub struct RandomQueries {
    rng: Rng,
    /// The variables that `BIND` and `AS` have made in this query. None may be in scope before it is made.
    made: Vec<String>,
}

impl RandomQueries {
    pub fn new(seed: u64) -> Self {
        Self { rng: Rng::with_seed(seed), made: Vec::new() }
    }

    pub fn query(&mut self) -> String {
        self.made.clear();
        match self.rng.u8(..20) {
            0 => format!("ASK {}", self.group(2)),
            1 => format!("CONSTRUCT {{ ?w <urn:x:p> ?x . ?x ?u ?c }} {}", self.group(2)),
            2..10 => self.select(2),
            _ => format!("SELECT * {}", self.group(2)),
        }
    }

    fn pick(&mut self, choices: &[&str]) -> String {
        choices[self.rng.usize(..choices.len())].to_owned()
    }

    fn variable(&mut self) -> String {
        if !self.made.is_empty() && self.rng.u8(..3) == 0 {
            return self.made[self.rng.usize(..self.made.len())].clone();
        }
        let choices: &[&str] = if self.rng.bool() { &VALUES } else { &VARIABLES };
        self.pick(choices)
    }

    fn new_variable(&mut self) -> String {
        self.made.push(format!("?b{}", self.made.len()));
        self.made[self.made.len() - 1].clone()
    }

    /// Mostly a variable that fits the place.
    fn term(&mut self, fitting: &[&str]) -> String {
        match self.rng.u8(..16) {
            0 => self.pick(&CONSTANTS),
            1 => self.variable(),
            2 => "[]".to_owned(),
            3..6 => self.pick(fitting),
            _ => fitting[0].to_owned(),
        }
    }

    fn triple(&mut self) -> String {
        let values = [self.pick(&VALUES)];
        let values = [values[0].as_str()];
        let (subjects, predicates, objects): (&[&str], &[&str], &[&str]) = match self.rng.u8(..16) {
            0..4 => (&WORKS, &["dc:title", "dcterms:issued", "dc:identifier", "dcterms:abstract", "a"], &values),
            4..7 => (&WORKS, &["eterms:creator"], &CREATORS),
            7..10 => {
                (&CREATORS, &["schema:position", "eterms:family-name", "schema:position|eterms:family-name"], &values)
            }
            10..12 => (
                &CREATORS,
                &["schema:affiliation/schema:sameAs", "schema:affiliation/schema:sameAs/srel:parent*"],
                &UNITS,
            ),
            12..14 => (
                &UNITS,
                &[
                    "srel:parent",
                    "srel:parent+",
                    "^srel:parent",
                    "(srel:parent|^srel:parent)+",
                    "(srel:parent/srel:parent)+",
                ],
                &["?t", "?u"],
            ),
            14 => (
                &["<ou/3>", "<ou/9>"],
                &["srel:parent*", "srel:parent?", "(^srel:parent)*", "(!a)+", "!dc:title"],
                &UNITS,
            ),
            _ => (&["<item/1>", "<ou/2>"], &["?z", "?y"], &values),
        };
        // A variable predicate or a path from any node would make the answers huge.
        let subject = if subjects[0].starts_with('<') { self.pick(subjects) } else { self.term(subjects) };
        format!("{subject} {} {} .", self.pick(predicates), self.term(objects))
    }

    fn group(&mut self, depth: u8) -> String {
        let mut parts = Vec::new();
        if self.rng.u8(..8) > 0 {
            parts.push(self.triple());
        }
        for _ in 0..self.rng.u8(..2 + depth) {
            parts.push(self.part(depth));
        }
        format!("{{ {} }}", parts.join(" "))
    }

    fn part(&mut self, depth: u8) -> String {
        match self.rng.u8(..if depth == 0 { 9 } else { 18 }) {
            0..4 => self.triple(),
            4..7 => format!("FILTER ({})", self.condition(depth)),
            7 => format!("BIND ({} AS {})", self.value(2), self.new_variable()),
            8 => self.values(),
            9..12 => format!("OPTIONAL {}", self.group(depth - 1)),
            12 => format!("{} UNION {}", self.group(depth - 1), self.group(depth - 1)),
            13 => format!("MINUS {}", self.group(depth - 1)),
            14 => format!("FILTER {} {}", self.pick(&["EXISTS", "NOT EXISTS"]), self.group(depth - 1)),
            15 => self.group(depth - 1),
            _ => format!("{{ {} }}", self.select(depth - 1)),
        }
    }

    fn values(&mut self) -> String {
        let variables = [self.pick(&["?w", "?u", "?x"]), self.pick(&["?y", "?z", "?t"])];
        let columns = self.rng.usize(1..=2);
        let mut rows = String::new();
        for _ in 0..self.rng.u8(..4) {
            let mut cell = || if self.rng.u8(..4) == 0 { "UNDEF".to_owned() } else { self.pick(&CONSTANTS) };
            rows += &format!("({})", [cell(), cell()][..columns].join(" "));
        }
        format!("VALUES ({}) {{ {rows} }}", variables[..columns].join(" "))
    }

    fn condition(&mut self, depth: u8) -> String {
        match self.rng.u8(..if depth == 0 { 10 } else { 14 }) {
            0..3 => format!("{} {} {}", self.value(1), self.pick(&["=", "!=", "<", ">="]), self.value(1)),
            3 => format!("{} = {}", self.variable(), self.pick(&CONSTANTS)),
            4 => format!(
                "STR({}) = {}",
                self.variable(),
                self.pick(&["'T1'", "'10.5555/1'", "'2020'", "'1'", "STR(<ou/1>)"])
            ),
            5 => format!("{}BOUND({})", self.pick(&["", "!"]), self.variable()),
            6 => format!("{} {} ({}, {})", self.variable(), self.pick(&["IN", "NOT IN"]), self.value(0), self.value(0)),
            7 => format!(
                "{}({}, {})",
                self.pick(&["STRSTARTS", "CONTAINS", "REGEX", "sameTerm"]),
                self.value(1),
                self.pick(&["'T'", "'20'", "'1'@en", "1"])
            ),
            8 => format!("{}({})", self.pick(&["isIRI", "isLiteral", "isNumeric"]), self.variable()),
            9 => self.value(1),
            10..12 => {
                format!("({}) {} ({})", self.condition(depth - 1), self.pick(&["&&", "||"]), self.condition(depth - 1))
            }
            12 => format!("!({})", self.condition(depth - 1)),
            _ => format!("EXISTS {}", self.group(0)),
        }
    }

    fn value(&mut self, depth: u8) -> String {
        let inner = depth.saturating_sub(1);
        match self.rng.u8(..if depth == 0 { 6 } else { 14 }) {
            0..4 => self.variable(),
            4..6 => self.pick(&CONSTANTS),
            6..8 => format!("STR({})", self.value(inner)),
            8 => format!(
                "{}({})",
                self.pick(&["LCASE", "STRLEN", "LANG", "DATATYPE", "YEAR", "IRI", "xsd:integer", "-"]),
                self.value(inner)
            ),
            9 => format!("({} {} {})", self.value(inner), self.pick(&["+", "-", "*", "/"]), self.value(inner)),
            10 => format!(
                "{}({}, {})",
                self.pick(&["COALESCE", "CONCAT", "STRBEFORE", "STRAFTER"]),
                self.value(inner),
                self.value(inner)
            ),
            11 => format!("SUBSTR({}, {}, {})", self.value(inner), self.rng.i8(-1..4), self.rng.i8(-1..5)),
            12 => format!("REPLACE({}, '[t1]', '<$0>', 'i')", self.value(inner)),
            _ => format!("IF({}, {}, {})", self.condition(0), self.value(inner), self.value(inner)),
        }
    }

    fn select(&mut self, depth: u8) -> String {
        let group = self.group(depth);
        let mut selected = vec![self.pick(&["?w", "?c", "?u"]), self.pick(&VALUES)];
        selected.truncate(self.rng.usize(1..=2));
        let list = selected.join(" ");
        match self.rng.u8(..8) {
            0 => format!("SELECT {list} {group}"),
            1..3 => format!("SELECT DISTINCT {list} {group}"),
            3 => {
                // These keys tell any two terms apart, so that the slice is the same in every right order.
                let keys = selected
                    .iter()
                    .map(|variable| format!("DESC(STR({variable})) DATATYPE({variable}) LANG({variable})"));
                let slice = format!("OFFSET {} LIMIT {}", self.rng.u8(..3), self.rng.u8(..6));
                format!(
                    "SELECT {} {list} {group} ORDER BY {} {slice}",
                    self.pick(&["", "DISTINCT"]),
                    Vec::from_iter(keys).join(" ")
                )
            }
            4 => format!("SELECT ({} AS {}) {group}", self.aggregate(), self.new_variable()),
            _ => {
                let having = if self.rng.u8(..4) == 0 { "HAVING (COUNT(*) > 1)" } else { "" };
                format!(
                    "SELECT {list} ({} AS {}) {group} GROUP BY {list} {having}",
                    self.aggregate(),
                    self.new_variable()
                )
            }
        }
    }

    /// None depends on the order of a group's rows.
    fn aggregate(&mut self) -> String {
        let distinct = self.pick(&["", "DISTINCT"]);
        match self.rng.u8(..8) {
            0..2 => format!("COUNT({distinct} *)"),
            2..4 => format!("COUNT({distinct} {})", self.value(1)),
            4 => format!("{}({distinct} STRLEN(STR({})))", self.pick(&["SUM", "AVG", "MAX"]), self.variable()),
            5 => format!("SUM({distinct} {})", self.variable()),
            6 => format!("{}(STR({}))", self.pick(&["MIN", "MAX"]), self.variable()),
            _ => format!("STRLEN(GROUP_CONCAT({distinct} {}))", self.variable()),
        }
    }
}
