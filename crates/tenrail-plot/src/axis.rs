//! The range of an axis, and round numbers along it.

#[derive(Debug)]
pub(crate) struct Axis {
    low: f64,
    high: f64,
    /// Each mark's value, and its label.
    pub(crate) ticks: Vec<(f64, String)>,
}

/// What the values along an axis are.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Scale {
    Real,
    Whole,
    /// Common logarithms, which are labelled as powers of ten.
    Logarithms,
}

impl Axis {
    /// An axis that holds the finite `values`, with about `count` marks.
    pub(crate) fn new(values: impl Iterator<Item = f64>, scale: Scale, count: f64) -> Self {
        let bounded = values.map(|value| value.clamp(-f64::MAX / 8.0, f64::MAX / 8.0));
        let (low, high) = bounded
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), v| (low.min(v), high.max(v)));
        let (mut low, mut high) = if low <= high { (low, high) } else { (0.0, 0.0) };
        // Within a decade, powers of ten would give no marks.
        let narrow = scale == Scale::Logarithms && high - low < 0.7;
        if high - low <= (1e-9 * high.abs()).max(1e-300) {
            let room = if scale == Scale::Real && high.abs() > 1e-300 {
                0.1 * high.abs()
            } else {
                1f64.max(1e-6 * high.abs())
            };
            let room = if narrow { 0.1 } else { room };
            (low, high) = (low - room, high + room);
        }
        let margin = 0.04 * (high - low);
        let (low, high) = (low - margin, high + margin);
        let ticks = match scale {
            _ if narrow => {
                let top = 10f64.powf(high.min(308.0));
                let marks = round_numbers(10f64.powf(low), top, count, false);
                marks.into_iter().map(|(value, label)| (value.log10(), label)).collect()
            }
            Scale::Logarithms if high - low < 2.2 => {
                let decades =
                    (low.floor() as i32..=high.floor() as i32).map(|power| 10f64.powi(power));
                let marks = decades.flat_map(|decade| [1.0, 2.0, 5.0].map(|m| m * decade));
                let label = |value: f64| match format!("{value:.0e}") {
                    short if (1e-3..1e5).contains(&value) => {
                        short.parse().unwrap_or(value).to_string()
                    }
                    short => short.replace('-', "−"),
                };
                let marks = marks.map(|value| (value.log10(), label(value)));
                marks.filter(|mark| (low..=high).contains(&mark.0)).collect()
            }
            Scale::Logarithms => round_numbers(low, high, count, true)
                .into_iter()
                .map(|(power, _)| (power, power_of_ten(power)))
                .collect(),
            _ => round_numbers(low, high, count, scale == Scale::Whole),
        };
        Self { low, high, ticks }
    }

    /// How far along a value lies, from 0 to 1.
    pub(crate) fn fraction(&self, value: f64) -> f64 {
        ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }
}

/// The multiples of 1, 2 or 5 times a power of ten in a range, and their labels.
fn round_numbers(low: f64, high: f64, count: f64, whole: bool) -> Vec<(f64, String)> {
    let rough = ((high - low) / count).max(if whole { 1.0 } else { 1e-305 });
    let decade = 10f64.powf(rough.log10().floor());
    let step =
        decade * [1.0, 2.0, 5.0].into_iter().find(|m| m * decade >= 0.8 * rough).unwrap_or(10.0);
    let (last_digit, largest) = ((step * 1.001).log10().floor(), low.abs().max(high.abs()));
    let label = |value: f64| match value {
        0.0 => "0".to_owned(),
        _ if (1e-3..1e6).contains(&largest) => {
            format!("{value:.*}", (-last_digit).max(0.0) as usize)
        }
        _ => format!(
            "{value:.*e}",
            ((value.abs() * 1.001).log10().floor() - last_digit).max(0.0) as usize
        ),
    };
    let multiples = ((low / step).ceil() as i64..=(high / step).floor() as i64).take(20);
    multiples
        .map(|k| k as f64 * step)
        .map(|value| (value, label(value).replace('-', "−")))
        .collect()
}

fn power_of_ten(power: f64) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |c: char| c.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    match power as i64 {
        0 => "1".into(),
        power => "10".chars().chain(power.to_string().chars().map(raise)).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: [f64; 2], scale: Scale) -> String {
        let ticks = Axis::new(values.into_iter(), scale, 5.0).ticks;
        ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn marks_are_round_and_distinct_at_any_scale() {
        assert_eq!(labels([-0.3, 0.7], Scale::Real), "−0.2 0 0.2 0.4 0.6");
        assert_eq!(labels([1.0, 3.0], Scale::Whole), "1 2 3");
        assert_eq!(labels([5.0, 5.0], Scale::Whole), "4 5 6");
        assert_eq!(labels([0.0, 2e-200], Scale::Real), "0 5e−201 1.0e−200 1.5e−200 2.0e−200");
        assert_eq!(labels([-1.5, 0.0], Scale::Logarithms), "0.05 0.1 0.2 0.5 1");
        assert_eq!(labels([-15.0, 0.0], Scale::Logarithms), "10⁻¹⁵ 10⁻¹⁰ 10⁻⁵ 1");
        assert_eq!(
            labels([0.03f64.log10(), 0.05f64.log10()], Scale::Logarithms),
            "0.030 0.035 0.040 0.045 0.050"
        );
    }
}
