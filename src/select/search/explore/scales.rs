//! The last stage of the walk: a scale that changes.

use super::{FINALISTS, Scored, Walk, hints_of};
use crate::innovation::{AnyUnivariate, Regularity, Univariate};
use crate::model::UNBOUNDED;
use crate::select::search::space::Design;

/// A design and a family, with values to start from.
type Start = (Design, AnyUnivariate, Vec<(String, f64)>);

impl Walk<'_> {
    /// The best fit among the `allowed` families whose own can take a recursion and is quick to climb with.
    fn supple(&self, allowed: &[AnyUnivariate]) -> Option<Start> {
        let is_supple = |entry: &&Scored| {
            let law = entry.fit.innovation();
            entry.is_among(allowed) && law.regularity() == Regularity::Smooth && law.support() == UNBOUNDED
        };
        let entry = self.scored.iter().find(is_supple)?;
        Some((entry.design, entry.fit.innovation().clone(), hints_of(&entry.fit)))
    }

    /// Climbs through the scales on the best design. If one wins, the choices that were made under a constant scale
    /// are tried again under it: the transform, the outline, the family and the orders.
    pub(super) fn try_scales(&mut self, allowed: &[AnyUnivariate], budget: usize) {
        let Some((_, family, _)) = self.supple(allowed) else { return };
        let mut places = self.leaders(&family, (f64::INFINITY, usize::MAX), |design| design.transform);
        places.extend(self.leaders(&family, FINALISTS, Design::outline));
        let rivals = Vec::from_iter(
            places.into_iter().map(|place| (self.scored[place].design, hints_of(&self.scored[place].fit))),
        );
        // A changing scale makes chance autocorrelations look real, so the plainest orders get another try.
        let plain = rivals.first().into_iter().flat_map(|best| {
            [[0, 0], [1, 0], [1, 1]]
                .map(|[p, q]| (Design { orders: [p, best.0.orders[1], q], ..best.0 }, Vec::new()))
        });
        let plain = Vec::from_iter(plain.filter(|own| self.space.admits(&own.0)));
        self.climb_scales(allowed, budget);
        let Some((Design { scale, .. }, _, mut shared)) =
            self.supple(allowed).filter(|best| best.0.scale.changes())
        else {
            return;
        };
        shared.drain(..shared.len() - (scale.coefficient_count() - usize::from(scale.recursion.is_some())));
        for (design, mut hints) in rivals.into_iter().chain(plain) {
            hints.extend(shared.iter().cloned());
            self.attempt(Design { scale, ..design }, &family, &hints, budget);
        }
        if let Some((design, _, hints)) = self.supple(allowed) {
            let is_quick =
                |family: &&AnyUnivariate| family.absorbs_outliers() || family.terms_needed() <= 100;
            for family in allowed.iter().filter(|family| self.search.families.is_some() || is_quick(family)) {
                self.attempt(design, family, &hints, budget);
            }
        }
        if let Some((_, family, _)) = self.supple(allowed) {
            self.climb(&family, 2, budget);
        }
        self.climb_scales(allowed, budget);
    }

    /// Tries the scales next to that of the best design, until none is better.
    fn climb_scales(&mut self, allowed: &[AnyUnivariate], budget: usize) {
        let mut tried = usize::MAX;
        while let Some((design, family, hints)) = self.supple(allowed).filter(|_| tried != self.tried.len()) {
            tried = self.tried.len();
            for neighbour in self.space.rescaled(&design) {
                self.attempt(neighbour, &family, &hints, budget);
            }
        }
    }
}
