//! A small chart of one channel's log, for a terminal.

const LEVELS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
const STEPS_PER_ROW: usize = LEVELS.len() - 1;
const ROWS: usize = 4;
const MAX_COLUMNS: usize = 60;

/// The rows of the chart, top first. A sample without a number leaves a gap.
pub(crate) fn draw(samples: &[Option<f64>]) -> Vec<String> {
    let numbers = || samples.iter().flatten().copied();
    let (Some(low), Some(high)) = (numbers().reduce(f64::min), numbers().reduce(f64::max)) else {
        return Vec::new();
    };
    let height = |column: &[Option<f64>]| {
        let count = column.iter().flatten().count();
        let mean = column.iter().flatten().sum::<f64>() / count as f64;
        let share = if high > low { (mean - low) / (high - low) } else { 0.5 };
        if count == 0 {
            0
        } else {
            1 + (share * (ROWS * STEPS_PER_ROW - 1) as f64).round() as usize
        }
    };
    let heights: Vec<usize> =
        samples.chunks(samples.len().div_ceil(MAX_COLUMNS)).map(height).collect();
    let row = |row: usize| {
        let label = match row {
            0 => low.to_string(),
            _ if row == ROWS - 1 => high.to_string(),
            _ => String::new(),
        };
        let level =
            |height: &usize| LEVELS[height.saturating_sub(row * STEPS_PER_ROW).min(STEPS_PER_ROW)];
        format!("{label:>12} │{}", heights.iter().map(level).collect::<String>())
    };
    (0..ROWS).rev().map(row).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chart_spans_the_lowest_to_the_highest_and_leaves_gaps() {
        let rows = draw(&[Some(1.0), None, Some(2.0), Some(3.0)]);
        let rows: Vec<_> = rows.iter().map(|row| row.trim_start()).collect();
        assert_eq!(rows, ["3 │   █", "│  ▁█", "│  ██", "1 │▁ ██"]);
        assert!(draw(&[None]).is_empty());
    }
}
