//! The saved form of a model's effects.

use super::Effects;
use super::curve::{Curve, Form};
use super::responses::{MAX_LAG, Piece, Responses, Signal};
use crate::dynamic::saved::{Reals, record};
use crate::error::{Result, require};
use crate::list::List;

const FORMS: [Form; 2] = [Form::Sigmoid, Form::Plateau];

record! {
    EffectsRecord {
        // None, or one.
        curve: Vec<CurveRecord>,
        signals: Vec<SignalRecord>,
    }
}

record! {
    CurveRecord {
        // 0 for an S-curve, and 1 for a plateau.
        form: usize,
        // Its middle and its width.
        numbers: Reals,
    }
}

record! {
    SignalRecord {
        source: String,
        lag: usize,
        // What it keeps, its last value, and the regressor's last two.
        state: Reals,
        // For each: its ends, span, frequency, phase and slope.
        pieces: Reals,
    }
}

impl EffectsRecord {
    pub(in crate::select) fn of(effects: Option<&Effects>) -> Self {
        let curve = |Curve { form, middle, width }| CurveRecord {
            form: form as usize,
            numbers: Reals::of([middle, width]),
        };
        let piece = |&Piece { from, to, span, frequency, phase, slope }: &Piece| {
            [from, to, span, frequency, phase, slope]
        };
        let signal = |signal: &Signal| SignalRecord {
            source: signal.source.clone(),
            lag: signal.lag,
            state: Reals::of([signal.kept, signal.last].into_iter().chain(signal.earlier)),
            pieces: Reals::of(signal.pieces.iter().flat_map(piece)),
        };
        Self {
            curve: effects.and_then(|effects| effects.curve).map(curve).into_iter().list(),
            signals: effects.iter().flat_map(|effects| &effects.responses.0).map(signal).list(),
        }
    }

    pub(in crate::select) fn restore(mut self) -> Result<Effects> {
        let curve = |record: CurveRecord| -> Result<Curve> {
            let form = FORMS[require::index("the form of a trend", record.form, FORMS.len())?];
            let numbers = record.numbers.finite("a trend", 2)?;
            Ok(Curve { form, middle: numbers[0], width: numbers[1] })
        };
        let signal = |record: SignalRecord| {
            let state = record.state.finite("a regressor's signal", 2 + MAX_LAG)?;
            let pieces = record.pieces.finite("a regressor's response", record.pieces.count() / 6 * 6)?;
            let piece = |&[from, to, span, frequency, phase, slope]: &[f64; 6]| Piece {
                from,
                to,
                span,
                frequency,
                phase,
                slope,
            };
            Ok(Signal {
                source: record.source,
                lag: require::index("a regressor's lag", record.lag, MAX_LAG + 1)?,
                kept: state[0],
                last: state[1],
                earlier: [state[2], state[3]],
                pieces: pieces.as_chunks().0.iter().map(piece).list(),
            })
        };
        Ok(Effects {
            curve: self.curve.pop().map(curve).transpose()?,
            responses: Responses(self.signals.into_iter().map(signal).try_list()?),
        })
    }
}
