//! A unit's position as a geometry.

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

/// The point in WKT, unless the position is unset or no place on Earth. The shapes report the latter.
pub(super) fn point(text: &str, order: CoordinateOrder) -> Option<String> {
    let number = |part: &str| part.trim().parse::<f64>().ok().filter(|n| n.is_finite() && !part.contains(['e', 'E']));
    let numbers: Vec<f64> = text.split(',').take(4).map(number).collect::<Option<_>>()?;
    let ([a, b] | [a, b, _]) = numbers[..] else { return None };
    let readings = if order == CoordinateOrder::LatitudeFirst { [(a, b), (b, a)] } else { [(b, a), (a, b)] };
    let (latitude, longitude) = readings.into_iter().find(|(lat, lon)| lat.abs() <= 90.0 && lon.abs() <= 180.0)?;
    (a != 0.0 || b != 0.0).then(|| format!("POINT({longitude} {latitude})"))
}
