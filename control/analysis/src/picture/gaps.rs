//! The distribution of each scheme's gaps, as a figure for one column of a paper.

use super::{INK, LINE_HEIGHT, document, line, text};

/// These stay apart for colour-blind readers, and with their dashes in grey print too.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", INK];
const DASHES: [&str; 4] = ["none", "9 5", "1 5", "9 5 1 5"];
const LEFT: f64 = 60.0;
const TOP: f64 = 15.0;
const WIDTH: f64 = 380.0;
const HEIGHT: f64 = 220.0;

/// Each scheme has its gaps in milliseconds, in rising order. The axis is logarithmic.
pub fn gaps(schemes: &[(&str, &[f64])]) -> String {
    let logs =
        schemes.iter().flat_map(|(_, gaps)| *gaps).filter(|&&gap| gap > 0.0).map(|gap| gap.log10());
    let first = logs.clone().reduce(f64::min).unwrap_or(0.0).floor();
    let last = logs.fold(first + 1.0, f64::max).ceil();
    let x = |gap: f64| LEFT + WIDTH * (gap.log10().max(first) - first) / (last - first);
    let (y, floor) = (|share: f64| TOP + HEIGHT * (1.0 - share), TOP + HEIGHT);
    let mut body = Vec::new();
    for quarter in 0..=4 {
        let height = y(f64::from(quarter) / 4.0);
        body.push(line(&format!("M{LEFT} {height}h{WIDTH}"), "#dde2e8", 1.0, ""));
        body.push(text([LEFT - 8.0, height + 4.0], "end", &format!("{}%", 25 * quarter)));
    }
    for power in first as i32..=last as i32 {
        for digit in 1..if power < last as i32 { 10 } else { 2 } {
            let gap = f64::from(digit) * 10f64.powi(power);
            body.push(line(
                &format!("M{:.1} {floor}v{}", x(gap), if digit == 1 { 6 } else { 3 }),
                INK,
                1.0,
                "",
            ));
            if digit == 1 || last - first <= 3.0 && [2, 5].contains(&digit) {
                let label = format!("{gap:.*}", (-power).max(0) as usize);
                body.push(text([x(gap), floor + LINE_HEIGHT], "middle", &label));
            }
        }
    }
    body.push(line(&format!("M{LEFT} {TOP}V{floor}h{WIDTH}"), INK, 1.0, ""));
    body.push(text(
        [LEFT + WIDTH / 2.0, floor + 2.0 * LINE_HEIGHT],
        "middle",
        "Gap in delivery (ms)",
    ));
    let title = text([0.0, 0.0], "middle", "Share with at most this gap");
    body.push(format!(r#"<g transform="translate(14 {}) rotate(-90)">{title}</g>"#, y(0.5)));
    for (index, (name, gaps)) in schemes.iter().enumerate() {
        let (colour, dash) = (COLOURS[index % COLOURS.len()], DASHES[index % DASHES.len()]);
        let dash = format!(r#" stroke-dasharray="{dash}""#);
        let steps = gaps.iter().zip(1..).map(|(&gap, count)| {
            format!("H{:.1}V{:.1}", x(gap), y(f64::from(count) / gaps.len() as f64))
        });
        let path = format!("M{LEFT} {floor}{}H{}", steps.collect::<String>(), LEFT + WIDTH);
        let row = floor + (3 + index) as f64 * LINE_HEIGHT;
        body.extend([
            line(&path, colour, 2.0, &dash),
            line(&format!("M{LEFT} {row}h36"), colour, 2.0, &dash),
            text([LEFT + 44.0, row + 4.0], "start", &format!("{name} (n = {})", gaps.len())),
        ]);
    }
    document(LEFT + WIDTH + 25.0, floor + (3 + schemes.len()) as f64 * LINE_HEIGHT, &body)
}
