//! The arithmetic of a comparison.

use std::fmt;

/// One contender's time over another's, taken round by round so that the machine's drift cancels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ratio {
    pub median: f64,
    pub least: f64,
    pub most: f64,
}

impl Ratio {
    /// Neither may be empty. Rounds that only one of them ran are left out.
    pub fn of_rounds(times: &[f64], baseline: &[f64]) -> Self {
        let ratios = Vec::from_iter(times.iter().zip(baseline).map(|(time, base)| time / base));
        let [least, most] = range(&ratios);
        Self { median: median(&ratios), least, most }
    }

    /// Whether each side won a round.
    pub fn is_tie(self) -> bool {
        (self.least..=self.most).contains(&1.0)
    }
}

impl fmt::Display for Ratio {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [median, least, most] = [self.median, self.least, self.most].map(short_ratio);
        write!(f, "{median} ({least}–{most}{})", if self.is_tie() { ", tie" } else { "" })
    }
}

/// Two figures, or three close to 1, where the third says who won.
pub fn short_ratio(ratio: f64) -> String {
    let decimals =
        usize::from(ratio < 9.95) + usize::from(ratio < 1.095) + usize::from(ratio < 0.01);
    format!("{ratio:.decimals$}")
}

/// `values` may not be empty.
pub fn median(values: &[f64]) -> f64 {
    let mut values = values.to_vec();
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}

/// The least and the greatest.
pub fn range(values: &[f64]) -> [f64; 2] {
    [f64::min, f64::max].map(|pick| values.iter().copied().fold(f64::NAN, pick))
}

pub fn geometric_mean(values: &[f64]) -> Option<f64> {
    let logarithms: f64 = values.iter().map(|value| value.ln()).sum();
    (!values.is_empty()).then(|| (logarithms / values.len() as f64).exp())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_of_an_even_count_is_halfway() {
        assert_eq!(median(&[4.0, 1.0, 2.0, 9.0]), 3.0);
    }

    #[test]
    fn a_ratio_is_taken_in_each_round_and_not_between_medians() {
        let ratio = Ratio::of_rounds(&[30.0, 40.0, 900.0], &[10.0, 20.0, 200.0]);
        assert_eq!(ratio.to_string(), "3.0 (2.0–4.5)");
    }

    #[test]
    fn one_round_won_by_the_loser_makes_a_tie() {
        let ratio = Ratio::of_rounds(&[30.0, 30.0, 9.0], &[10.0; 3]);
        assert_eq!(ratio.to_string(), "3.0 (0.90–3.0, tie)");
    }
}
