//! The header `Range`, as RFC 9110 has it.

use std::ops::Range;

/// One run of bytes. A request for several is answered with the whole, as HTTP allows.
#[derive(Clone, Copy, Debug)]
pub(in crate::serve) enum ByteRange {
    /// From the first to the last, both included.
    Between(u64, u64),
    /// This many at the end.
    Last(u64),
}

fn number(text: &str) -> Option<u64> {
    let is_number = !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
    is_number.then(|| text.parse().unwrap_or(u64::MAX))
}

impl ByteRange {
    /// `None` for a header that is to be ignored.
    pub fn parse(header: &str) -> Option<Self> {
        let (unit, range) = header.split_once('=')?;
        if !unit.eq_ignore_ascii_case("bytes") {
            return None;
        }
        match range.trim().split_once('-')? {
            ("", count) => number(count).map(Self::Last),
            (first, "") => Some(Self::Between(number(first)?, u64::MAX)),
            (first, last) => {
                let first = number(first)?;
                let last = number(last)?;
                (first <= last).then_some(Self::Between(first, last))
            }
        }
    }

    /// The bytes that it takes of a body of this length, or `None` if there are none.
    pub fn within(self, length: u64) -> Option<Range<u64>> {
        let bytes = match self {
            Self::Between(first, last) => first..last.saturating_add(1).min(length),
            Self::Last(count) => length.saturating_sub(count)..length,
        };
        (!bytes.is_empty()).then_some(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::ByteRange;

    #[test]
    fn a_range_is_cut_to_the_body() {
        let of_ten = |header| ByteRange::parse(header).unwrap().within(10);
        assert_eq!(of_ten("bytes=2-4"), Some(2..5));
        assert_eq!(of_ten("bytes=2-99999999999999999999999"), Some(2..10));
        assert_eq!(of_ten("Bytes=9-"), Some(9..10));
        assert_eq!(of_ten("bytes=-30"), Some(0..10));
        assert_eq!(of_ten("bytes=10-"), None);
        assert_eq!(of_ten("bytes=-0"), None);
    }

    #[test]
    fn what_is_no_single_range_is_ignored() {
        for header in ["", "lines=1-2", "bytes=4-2", "bytes=-", "bytes=1-2,4-5", "bytes=+1-2"] {
            assert!(ByteRange::parse(header).is_none(), "{header}");
        }
    }
}
