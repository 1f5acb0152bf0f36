//! Dates and times in the one spelling that repositories write. Oxigraph's types read all others, at many times the cost.

/// `2021-03-04T10:15:30.120Z`.
pub(crate) struct PlainInstant<'t> {
    /// Without the zone, and without zeros at the end of a fraction.
    clock: &'t str,
    /// Since 1970.
    pub milliseconds: i64,
}

fn number(digits: &[u8]) -> Option<i64> {
    digits.iter().try_fold(0, |value, digit| digit.is_ascii_digit().then(|| value * 10 + i64::from(digit - b'0')))
}

/// The days from 1970 to a valid date that is written `2021-03-04`.
pub(crate) fn plain_date(text: &str) -> Option<i64> {
    const DAYS_BEFORE_MONTH: [i64; 13] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
    const DAYS_BEFORE_1970: i64 = 719_162;
    let [year @ .., b'-', m1, m2, b'-', d1, d2] = <&[u8; 10]>::try_from(text.as_bytes()).ok()? else { return None };
    let year = number(year).filter(|year| *year > 0)?;
    let month = number(&[*m1, *m2]).filter(|month| (1..=12).contains(month))? as usize;
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let days_before = |month: usize| DAYS_BEFORE_MONTH[month - 1] + i64::from(is_leap && month > 2);
    let day = number(&[*d1, *d2]).filter(|day| (1..=days_before(month + 1) - days_before(month)).contains(day))?;
    let years = year - 1;
    let days_before_year = years * 365 + years / 4 - years / 100 + years / 400;
    Some(days_before_year + days_before(month) + day - 1 - DAYS_BEFORE_1970)
}

impl<'t> PlainInstant<'t> {
    /// It takes whole seconds or milliseconds, from 1970 on.
    pub fn read(text: &'t str) -> Option<Self> {
        let clock = text.strip_suffix('Z')?;
        let (date, time) = clock.split_at_checked("2021-03-04".len())?;
        let days = plain_date(date).filter(|days| *days >= 0)?;
        let [b'T', h1, h2, b':', m1, m2, b':', s1, s2, fraction @ ..] = time.as_bytes() else { return None };
        let below = |limit: i64, digits: [u8; 2]| number(&digits).filter(|value| *value < limit);
        let minutes = (days * 24 + below(24, [*h1, *h2])?) * 60 + below(60, [*m1, *m2])?;
        let milliseconds = (minutes * 60 + below(60, [*s1, *s2])?) * 1000;
        match fraction {
            [] => Some(Self { clock, milliseconds }),
            [b'.', digits @ ..] if digits.len() == 3 => {
                let clock = clock.trim_end_matches('0').trim_end_matches('.');
                Some(Self { clock, milliseconds: milliseconds + number(digits)? })
            }
            _ => None,
        }
    }

    pub fn canonical(&self) -> String {
        [self.clock, "Z"].concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use oxsdatatypes::{Date, DateTime, Decimal};

    #[test]
    fn it_reads_as_oxigraph_does() {
        let epoch: DateTime = "1970-01-01T00:00:00Z".parse().unwrap();
        let mut random = fastrand::Rng::with_seed(16);
        let mut read = 0;
        for _ in 0..20_000 {
            let date = format!("{:04}-{:02}-{:02}", random.u32(1890..2110), random.u8(..14), random.u8(..33));
            assert_eq!(plain_date(&date).is_some(), date.parse::<Date>().is_ok(), "{date}");
            let fraction = ["", ".000", ".120", ".007", ".5", ".1x0"][random.usize(..6)];
            let text =
                format!("{date}T{:02}:{:02}:{:02}{fraction}Z", random.u8(..26), random.u8(..62), random.u8(..62));
            let Some(plain) = PlainInstant::read(&text) else { continue };
            let full: DateTime = text.parse().unwrap();
            assert_eq!(plain.canonical(), full.to_string());
            let milliseconds = full.checked_sub(epoch).unwrap().as_seconds().checked_mul(1000).unwrap();
            assert_eq!(Decimal::from(plain.milliseconds), milliseconds, "{text}");
            read += 1;
        }
        assert!(read > 4000);
    }
}
