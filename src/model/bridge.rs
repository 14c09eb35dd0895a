//! Guesses at the gaps that come before a model has a past to forecast them from.

/// Fills the gaps. With a season, one before `until` takes the next value at
/// its place in the season, moved by as much as the values around it differ from theirs. Any other
/// lies on a straight line. The guesses are linear in the values.
pub(crate) fn bridge(x: &mut [f64], until: usize, period: usize) {
    let width = until + period;
    let mut open: Vec<usize> = (0..until).filter(|&t| x[t].is_nan()).collect();
    let mut guesses = Vec::new();
    for shift in (period..x.len()).step_by(period).filter(|_| period > 1) {
        let is_served = |t: &mut usize| x.get(*t + shift).is_some_and(|later| !later.is_nan());
        let served: Vec<usize> = open.extract_if(.., is_served).collect();
        if !served.is_empty() {
            let mut offsets: Vec<f64> =
                x.iter().zip(&x[shift..]).take(width).map(|(x, later)| x - later).collect();
            join(&mut offsets);
            guesses.extend(served.into_iter().map(|t| (t, x[t + shift] + offsets[t])));
        }
    }
    guesses.into_iter().for_each(|(t, guess)| x[t] = guess);
    join(x);
}

/// Fills the gaps by straight lines, level at either end, or with 0 if there is no value.
fn join(x: &mut [f64]) {
    let mut t = 0;
    while t < x.len() {
        let end = (t..x.len()).find(|&i| !x[i].is_nan()).unwrap_or(x.len());
        if end > t {
            let after = x.get(end).copied();
            let before = t.checked_sub(1).map(|i| x[i]).or(after).unwrap_or(0.0);
            let slope = (after.unwrap_or(before) - before) / (end - t + 1) as f64;
            (t..end).for_each(|i| x[i] = before + slope * (i - t + 1) as f64);
        }
        t = end + 1;
    }
}
