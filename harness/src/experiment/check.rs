//! The rules of an experiment that span several keys, or that a value's type cannot state.

use super::rule::{BrokenRule, Checked, MIN_NOMINAL_S, repeated, require};
use super::{Backend, Experiment, HostEntry, LoadSettings, Protocol, RunLength};
use crate::field::{Role, has_role};
use loadlab_console::spelling::nearest;
use loadlab_forecast::advisor;
use loadlab_spinserver::wire::MIN_PERIOD_S;

const MAX_HOSTS: usize = 1000;

/// Gives the figures in the summary of a protocol, which are what `[expect]` may name.
pub type FigureNames = fn(Protocol) -> Vec<String>;

impl Experiment {
    pub(super) fn check(&self, figure_names: FigureNames) -> Checked {
        loadlab_playback::player::check_speed(self.speed)
            .map_err(|cause| BrokenRule::at("speed", cause))?;
        let too_fast = self.backend == Backend::Live && self.speed > 1.0 / MIN_PERIOD_S;
        require(
            !too_fast,
            "speed",
            "a live run goes at speed 100 at most; use backend = \"simulated\" to go faster",
        )?;
        self.load.iter().try_for_each(|load| load.check("load"))?;
        require(
            self.hosts.len() <= MAX_HOSTS,
            "hosts",
            format!("there can be at most {MAX_HOSTS} hosts"),
        )?;
        self.hosts
            .iter()
            .enumerate()
            .try_for_each(|(index, host)| host.check(&format!("hosts.{index}")))?;
        if let Some(index) = repeated(&self.hosts.iter().map(|host| &host.name).collect::<Vec<_>>())
        {
            return Err(BrokenRule::at(
                &format!("hosts.{index}.name"),
                "another host has this name; give each its own",
            ));
        }
        self.check_factors()?;
        if self.protocol == Protocol::Planetlab {
            self.check_planetlab()?;
        }
        let key = format!("{}.nominal", self.protocol);
        require(
            self.task_pattern().nominal.0 >= MIN_NOMINAL_S,
            &key,
            "the nominal time must be at least a microsecond",
        )?;
        let has_trace =
            |host: &HostEntry| host.load.as_ref().is_some_and(|load| load.trace.is_some());
        require(
            self.task_pattern().length != RunLength::Trace
                || self.host_entries().iter().all(has_trace),
            &format!("{}.testcases", self.protocol),
            "\"trace\" needs a `load.trace` on every host; give one, or a number of testcases",
        )?;
        match self.protocol {
            Protocol::Dinda => self.check_choices("dinda.advisors", &self.dinda.advisors)?,
            Protocol::Planetlab => {}
            Protocol::Scheduling => {
                let (low, high) = self.scheduling.slack;
                let cause = "write the slack as [least, greatest], from 0 to 1000";
                require(
                    0.0 <= low && low <= high && high <= 1000.0,
                    "scheduling.slack",
                    cause,
                )?;
                self.check_choices("scheduling.strategies", &self.scheduling.strategies)?;
            }
        }
        self.check_expect(&figure_names(self.protocol))
    }

    /// Why setting the dotted `key` changes nothing in this experiment, if that is so.
    pub(super) fn ignores(&self, key: &str) -> Option<String> {
        let table = key.split('.').next()?;
        let cause = match table {
            "dinda" | "planetlab" | "scheduling" if table != self.protocol.to_string() => {
                format!("the protocol is {}", self.protocol)
            }
            "load"
                if !self.hosts.is_empty() && self.hosts.iter().all(|host| host.load.is_some()) =>
            {
                "every host has a load of its own; use hosts.NAME.load".to_owned()
            }
            "planetlab" if self.planetlab.is_overridden(key) => {
                "every variant has a job of its own; use planetlab.variants.NAME".to_owned()
            }
            "simulated" if self.backend == Backend::Live => "the backend is live".to_owned(),
            _ if key.ends_with("load.policy") && self.backend == Backend::Simulated => {
                "a simulated host has no policy".to_owned()
            }
            _ => return None,
        };
        Some(format!("it has no effect, since {cause}"))
    }

    /// Why sweeping the dotted `key` only repeats this experiment, if that is so.
    pub(super) fn repeats_over(&self, key: &str) -> Option<&'static str> {
        let is_simulated = self.backend == Backend::Simulated;
        let is_synthetic = |host: &HostEntry| {
            host.load
                .as_ref()
                .is_some_and(|load| load.synthetic.is_some())
        };
        let draws_nothing = self.protocol == Protocol::Planetlab
            && self.planetlab.kind_count() < 2
            && !self.host_entries().iter().any(is_synthetic);
        match key {
            "speed" | "retry_for" if is_simulated => {
                Some("simulated runs are identical whatever it is")
            }
            "seed" if is_simulated && draws_nothing => {
                Some("nothing here is random, so the runs are identical")
            }
            "planetlab.nominal" if !self.spins() => Some("the job is a command"),
            _ => None,
        }
    }

    fn check_choices<T: PartialEq>(&self, key: &str, choices: &[T]) -> Checked {
        require(
            !choices.is_empty(),
            key,
            "the list is empty; name at least one",
        )?;
        require(
            repeated(choices).is_none(),
            key,
            "a name is in the list twice; keep one",
        )?;
        self.advisors().iter().try_for_each(|spec| {
            advisor::build(spec)
                .map(drop)
                .map_err(|error| BrokenRule::at(key, error))
        })
    }

    fn check_expect(&self, fields: &[String]) -> Checked {
        for (field, bounds) in &self.expect {
            let key = format!("expect.{field}");
            let nearest = nearest(field, fields.iter().map(String::as_str)).unwrap_or_default();
            let cause = format!(
                "a {} summary has no such figure; the nearest is `{nearest}`",
                self.protocol
            );
            require(fields.contains(field), &key, cause)?;
            require(
                !has_role(field, Role::Paired) || self.planetlab.kind_count() > 1,
                &key,
                "a ratio needs two `[[planetlab.variants]]` or more",
            )?;
            require(
                bounds.is_sound(),
                &key,
                "give a finite `min`, `max` or both, with min at most max",
            )?;
        }
        Ok(())
    }
}

impl LoadSettings {
    fn check(&self, table: &str) -> Checked {
        let cause = "give either `trace` or `synthetic`; to measure the machine as it is, leave \
             the table out";
        require(
            self.trace.is_some() != self.synthetic.is_some(),
            table,
            cause,
        )?;
        let amount = |key: &str, value: f64| {
            require(
                value.is_finite() && value >= 0.0,
                &format!("{table}.{key}"),
                "it must be a number from 0 up",
            )
        };
        amount("scale", self.scale.unwrap_or(1.0))?;
        require(
            self.mean.is_none_or(|mean| (0.0..=1e6).contains(&mean)),
            &format!("{table}.mean"),
            "it must be a number from 0 to 1000000",
        )?;
        require(
            self.scale.is_none() || self.mean.is_none(),
            &format!("{table}.mean"),
            "give either `mean` or `scale`, not both",
        )?;
        require(
            self.offset.is_none_or(f64::is_finite),
            &format!("{table}.offset"),
            "it must be a finite number",
        )?;
        require(
            self.period.is_none_or(|period| period.0 > 0.0),
            &format!("{table}.period"),
            "it must be above 0",
        )?;
        let Some(synthetic) = &self.synthetic else {
            return Ok(());
        };
        let (scale, start, policy) = (self.scale, self.start, self.policy);
        let plain = LoadSettings {
            synthetic: self.synthetic.clone(),
            scale,
            start,
            policy,
            ..LoadSettings::default()
        };
        require(
            *self == plain,
            table,
            "synthetic load takes only `scale`, `start` and `policy`; remove the other keys",
        )?;
        amount("synthetic.mean", synthetic.mean)
    }
}

impl HostEntry {
    fn check(&self, table: &str) -> Checked {
        let named = !self.name.trim().is_empty() && !self.name.contains(char::is_control);
        require(
            named,
            &format!("{table}.name"),
            "give the host a name, without control characters",
        )?;
        require(
            self.ssh.is_none() || self.address.is_none(),
            table,
            "give either `ssh` or `address`, not both",
        )?;
        let destination = |ssh: &String| {
            !ssh.is_empty() && !ssh.starts_with('-') && !ssh.contains(char::is_whitespace)
        };
        let cause = "write a destination such as \"user@host\"; options go in `ssh_options`";
        require(
            self.ssh.iter().all(destination),
            &format!("{table}.ssh"),
            cause,
        )?;
        let for_ssh = !self.ssh_options.is_empty() || self.spinserver.is_some();
        require(
            !for_ssh || self.ssh.is_some(),
            table,
            "`ssh_options` and `spinserver` need `ssh`",
        )?;
        require(
            self.token_file.is_none() || self.address.is_some(),
            table,
            "`token_file` needs `address`",
        )?;
        self.load
            .iter()
            .try_for_each(|load| load.check(&format!("{table}.load")))
    }
}
