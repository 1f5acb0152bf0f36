//! Products and quotients of Oxigraph's decimals, cut off after their 18 decimal places.
//!
//! A decimal is a whole number of units of 10^-18. `None` means that the result itself is out of range.

use oxsdatatypes::Decimal;

const PLACES: u32 = 18;
const ONE: u128 = 10_u128.pow(PLACES);

fn units(number: Decimal) -> i128 {
    i128::from_be_bytes(number.to_be_bytes())
}

/// The decimal with this many units, and the sign of the product of `a` and `b`.
fn with_sign_of(a: Decimal, b: Decimal, magnitude: u128) -> Option<Decimal> {
    let signed = i128::try_from(magnitude).ok()? * units(a).signum() * units(b).signum();
    Some(Decimal::from_be_bytes(signed.to_be_bytes()))
}

pub(crate) fn multiply(a: Decimal, b: Decimal) -> Option<Decimal> {
    let left = units(a).unsigned_abs();
    let right = units(b).unsigned_abs();
    // The whole product would need 256 bits, so it is summed from parts that are each no larger than the result.
    let whole_by_all = (left / ONE).checked_mul(right)?;
    let fraction_by_whole = (left % ONE).checked_mul(right / ONE)?;
    let fraction_by_fraction = (left % ONE) * (right % ONE) / ONE;
    with_sign_of(a, b, whole_by_all.checked_add(fraction_by_whole)?.checked_add(fraction_by_fraction)?)
}

/// Long division, a decimal place at a time.
pub(crate) fn divide(a: Decimal, b: Decimal) -> Option<Decimal> {
    let dividend = units(a).unsigned_abs();
    let divisor = units(b).unsigned_abs();
    let mut quotient = dividend.checked_div(divisor)?;
    let mut remainder = dividend % divisor;
    for _ in 0..PLACES {
        let (digit, next_remainder) = next_digit(remainder, divisor);
        quotient = quotient.checked_mul(10)?.checked_add(digit)?;
        remainder = next_remainder;
    }
    with_sign_of(a, b, quotient)
}

/// Ten times the remainder, divided by the divisor. It adds ten times, since the product may not fit.
fn next_digit(remainder: u128, divisor: u128) -> (u128, u128) {
    let mut digit = 0;
    let mut sum = 0;
    for _ in 0..10 {
        sum += remainder;
        if sum >= divisor {
            sum -= divisor;
            digit += 1;
        }
    }
    (digit, sum)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outcome(solution_modifier: fn(Decimal, Decimal) -> Option<Decimal>, a: &str, b: &str) -> Option<String> {
        solution_modifier(a.parse().unwrap(), b.parse().unwrap()).map(|number| number.to_string())
    }

    #[test]
    fn long_results_are_cut_off() {
        assert_eq!(outcome(multiply, "0.333333333333333333", "-0.5").unwrap(), "-0.166666666666666666");
        assert_eq!(outcome(multiply, "12345678901.5", "1000000000.5").unwrap(), "12345678907672839450.75");
        assert_eq!(outcome(divide, "1000", "0.333333333333333333").unwrap(), "3000.000000000000003");
        assert_eq!(outcome(divide, "-50000000000000000000", "-150000000000000000000").unwrap(), "0.333333333333333333");
        assert_eq!(outcome(divide, "0", "2.5").unwrap(), "0");
    }

    #[test]
    fn only_what_has_no_result_gives_none() {
        assert_eq!(outcome(divide, "1", "0"), None);
        assert_eq!(outcome(divide, "100000000000000000000", "0.1"), None);
        assert_eq!(outcome(multiply, "100000000000", "100000000000"), None);
    }
}
