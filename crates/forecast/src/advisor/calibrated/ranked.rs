//! Weighted quantiles without a full sort.
//!
//! One pass deals the members into buckets by value. Only a bucket that holds a quantile is sorted.

use std::cell::OnceCell;

const BUCKETS: usize = 512;

/// One possible outcome.
#[derive(Debug, Clone, Copy)]
pub(in crate::advisor) struct Member {
    pub(in crate::advisor) log_slowdown: f64,
    pub(in crate::advisor) weight: f64,
}

/// One or more members.
pub(super) struct Ranked {
    members: Vec<Member>,
    /// For each member, the place of the one that went into its bucket before it.
    earlier: Vec<Option<u32>>,
    /// In rising order, and none empty.
    buckets: Vec<Bucket>,
}

struct Bucket {
    /// The place of the member that went in last.
    latest: u32,
    weight_below: f64,
    weight: f64,
    sorted: OnceCell<Vec<Member>>,
}

impl Ranked {
    pub(super) fn new(members: Vec<Member>) -> Self {
        // A few members may have equal weights, and then the rounding of their sum decides a
        // quantile. In one bucket, they are summed in rising order.
        let are_many = members.len() >= BUCKETS;
        Ranked::in_buckets(members, are_many)
    }

    /// In one bucket, unless they `are_dealt`.
    pub(super) fn in_buckets(members: Vec<Member>, are_dealt: bool) -> Self {
        let (mut least, mut most) = (f64::MAX, f64::MIN);
        for &Member { log_slowdown, .. } in &members {
            least = if log_slowdown < least {
                log_slowdown
            } else {
                least
            };
            most = if log_slowdown > most {
                log_slowdown
            } else {
                most
            };
        }
        let per_bucket = if are_dealt {
            BUCKETS as f64 / (most - least)
        } else {
            0.0
        };
        let mut dealt = [(None, 0.0); BUCKETS];
        let deal = |(member, place): (&Member, u32)| {
            let bucket = ((member.log_slowdown - least) * per_bucket) as u32;
            let (latest, weight) = &mut dealt[(bucket as usize).min(BUCKETS - 1)];
            *weight += member.weight;
            latest.replace(place)
        };
        let earlier = members.iter().zip(0..).map(deal).collect();

        let (mut buckets, mut weight_below) = (Vec::with_capacity(BUCKETS), 0.0);
        for (latest, weight) in dealt {
            buckets.extend(latest.map(|latest| Bucket {
                latest,
                weight_below,
                weight,
                sorted: OnceCell::new(),
            }));
            weight_below += weight;
        }
        Ranked {
            members,
            earlier,
            buckets,
        }
    }

    /// In no order.
    pub(super) fn all(&self) -> &[Member] {
        &self.members
    }

    pub(super) fn total_weight(&self) -> f64 {
        match &self.buckets[..] {
            [only] => self.sorted(only).iter().map(|member| member.weight).sum(),
            all => all[all.len() - 1].weight_below + all[all.len() - 1].weight,
        }
    }

    /// The least log slowdown up to which the members have `share` of the weight.
    pub(super) fn quantile(&self, share: f64) -> f64 {
        let weight = share * self.total_weight();
        let above = self
            .buckets
            .partition_point(|bucket| bucket.weight_below < weight);
        let bucket = &self.buckets[above.saturating_sub(1)];
        let (sorted, mut running) = (self.sorted(bucket), bucket.weight_below);
        let reached = sorted.iter().find(|member| {
            running += member.weight;
            running >= weight
        });
        reached.unwrap_or(&sorted[sorted.len() - 1]).log_slowdown
    }

    fn sorted<'a>(&self, bucket: &'a Bucket) -> &'a [Member] {
        bucket.sorted.get_or_init(|| {
            let places =
                std::iter::successors(Some(bucket.latest), |&place| self.earlier[place as usize]);
            let mut members: Vec<_> = places.map(|place| self.members[place as usize]).collect();
            members.reverse();
            members.sort_by(|a, b| a.log_slowdown.total_cmp(&b.log_slowdown));
            members
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::advisor::hindsight::scatter;

    #[test]
    fn quantiles_are_those_of_a_full_sort() {
        let shapes: [fn(f64) -> f64; 4] =
            [|x| x - 0.5, |x| x.powi(40), |x| (3.0 * x).floor(), |_| 2.0];
        for (shape, count) in shapes
            .into_iter()
            .flat_map(|shape| [1, 7, 3000].map(|count| (shape, count)))
        {
            let member = |place| Member {
                log_slowdown: shape(scatter(place)),
                weight: (1 + place % 5) as f64,
            };
            let ranked = Ranked::new((0..count).map(member).collect());
            let copies = |member: &Member| vec![member.log_slowdown; member.weight as usize];
            let mut values: Vec<_> = ranked.all().iter().flat_map(copies).collect();
            values.sort_by(f64::total_cmp);
            for share in [0.0, 0.001, 0.3, 0.5, 0.975, 1.0] {
                let rank = (share * values.len() as f64).ceil() as usize;
                assert_eq!(ranked.quantile(share), values[rank.saturating_sub(1)]);
            }
        }
    }
}
