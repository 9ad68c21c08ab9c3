//! Exact decimal numbers.

use std::{cmp::Ordering, fmt, str::FromStr};

use crate::InvalidArgument;

/// An exact decimal number: `mantissa / 10^scale`.
///
/// It displays every digit and no exponent, unless a precision is given. With `serde` it is that
/// text, since many readers of JSON numbers round them.
///
/// ```
/// let litres = wavecard::modules::Decimal::new(638_018, 1);
/// assert_eq!(litres.to_string(), "63801.8");
/// assert_eq!(format!("{litres:.0}"), "63802");
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(into = "String", try_from = "String"))]
pub struct Decimal {
    // The fraction never has trailing zeros, so the derived `Eq` and `Hash` go by value.
    mantissa: i64,
    scale: u8,
}

impl Decimal {
    /// The number `mantissa / 10^scale`.
    pub const fn new(mut mantissa: i64, mut scale: u8) -> Self {
        while scale > 0 && mantissa % 10 == 0 {
            mantissa /= 10;
            scale -= 1;
        }
        Self { mantissa, scale }
    }

    /// The digits, without the point.
    pub const fn mantissa(self) -> i64 {
        self.mantissa
    }

    /// How many digits follow the point. The last of them is never zero.
    pub const fn scale(self) -> u8 {
        self.scale
    }

    /// The nearest `f64`, which may differ in the last place.
    pub fn to_f64(self) -> f64 {
        // Dividing by a power of ten would round twice.
        format!("{}e-{}", self.mantissa, self.scale).parse().unwrap_or(f64::NAN)
    }

    /// A ratio of non-negative numbers, rounded to six places.
    pub(super) const fn ratio(numerator: i64, denominator: i64) -> Self {
        Self::new((numerator * 1_000_000 + denominator / 2) / denominator, 6)
    }

    /// Rounds halves away from zero.
    fn rounded(self, places: usize) -> Self {
        let dropped = usize::from(self.scale).saturating_sub(places) as u8;
        let Some(divisor) = 10_i128.checked_pow(dropped.into()) else { return Self::new(0, 0) };
        let mantissa = i128::from(self.mantissa);
        let rounded = (mantissa + mantissa.signum() * (divisor / 2)) / divisor;
        Self::new(rounded as i64, self.scale - dropped)
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        // Saturating keeps the order, since only one side is scaled and the other is far smaller.
        let scaled = |this: &Self, that: &Self| {
            let factor = 10_i128.saturating_pow(that.scale.saturating_sub(this.scale).into());
            i128::from(this.mantissa).saturating_mul(factor)
        };
        scaled(self, other).cmp(&scaled(other, self))
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let places = f.precision().unwrap_or(self.scale.into());
        let Self { mantissa, scale } = self.rounded(places);
        let scale = usize::from(scale);
        let digits = format!("{:0width$}", mantissa.unsigned_abs(), width = scale + 1);
        let (whole, fraction) = digits.split_at(digits.len() - scale);
        let point = if places == 0 { "" } else { "." };
        f.pad_integral(mantissa >= 0, "", &format!("{whole}{point}{fraction:0<places$}"))
    }
}

impl FromStr for Decimal {
    type Err = InvalidArgument;

    fn from_str(text: &str) -> Result<Self, InvalidArgument> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let plain = fraction.bytes().all(|byte| byte.is_ascii_digit());
        match (format!("{whole}{fraction}").parse(), u8::try_from(fraction.len())) {
            (Ok(mantissa), Ok(scale)) if plain => Ok(Self::new(mantissa, scale)),
            _ => Err(InvalidArgument::new("expected a number such as 12.5, of at most 18 digits")),
        }
    }
}

impl TryFrom<String> for Decimal {
    type Error = InvalidArgument;

    fn try_from(text: String) -> Result<Self, InvalidArgument> {
        text.parse()
    }
}

impl From<Decimal> for String {
    fn from(number: Decimal) -> Self {
        number.to_string()
    }
}
