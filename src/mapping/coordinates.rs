//! Parses the `kml:coordinates` of an organizational unit into a WKT point.

/// Which of the two numbers in `kml:coordinates` comes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CoordinateOrder {
    /// As PubMan writes them. A pair that is in range only the other way round is read that way.
    #[default]
    LatitudeFirst,
    /// As KML defines them. A pair that is in range only the other way round is read that way.
    LongitudeFirst,
}

/// A position on Earth, in degrees.
pub(super) struct Point {
    latitude: f64,
    longitude: f64,
    /// Whether the two numbers had to be swapped to be in range.
    pub is_swapped: bool,
}

impl Point {
    fn is_on_earth(&self) -> bool {
        self.latitude.abs() <= 90.0 && self.longitude.abs() <= 180.0
    }

    pub fn wkt(&self) -> String {
        format!("POINT({} {})", self.longitude, self.latitude)
    }
}

/// Parses `a,b` or `a,b,altitude`. Returns `None` if the position is unset, malformed or out of range. An invalid
/// position is reported by the shapes, not here.
pub(super) fn point(text: &str, order: CoordinateOrder) -> Option<Point> {
    let numbers: Vec<f64> = text.split(',').take(4).map(decimal).collect::<Option<_>>()?;
    let (first, second) = match numbers[..] {
        [first, second] | [first, second, _] => (first, second),
        _ => return None,
    };
    // PubMan writes 0,0 for a unit without a position.
    if first == 0.0 && second == 0.0 {
        return None;
    }
    let as_ordered = match order {
        CoordinateOrder::LatitudeFirst => Point { latitude: first, longitude: second, is_swapped: false },
        CoordinateOrder::LongitudeFirst => Point { latitude: second, longitude: first, is_swapped: false },
    };
    let swapped = Point { latitude: as_ordered.longitude, longitude: as_ordered.latitude, is_swapped: true };
    [as_ordered, swapped].into_iter().find(Point::is_on_earth)
}

/// Parses a number without an exponent, which is the form that the shapes accept.
fn decimal(text: &str) -> Option<f64> {
    let number: f64 = text.trim().parse().ok()?;
    (number.is_finite() && !text.contains(['e', 'E'])).then_some(number)
}
