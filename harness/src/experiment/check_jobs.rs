//! The rules of the `[planetlab]` table.

use super::factors::check_name;
use super::planetlab::{USUAL_SUCCESS, Variant};
use super::rule::{Checked, MIN_NOMINAL_S, repeated, require};
use super::value::{Seconds, VariableText};
use super::{Backend, Experiment, HOST_VARIABLE, JOB_VARIABLE, JobKind};
use loadlab_cpu::CpuChoice;
use loadlab_spinserver::wire::{MAX_TOGETHER, Output};
use std::collections::BTreeMap;

const MAX_VARIANTS: usize = MAX_TOGETHER;
/// The jobs of a round, over all variants and parameters.
const MAX_KINDS: usize = 1000;
const MAX_WARMUP_JOBS: u32 = 100_000;
const NAME_A_PROGRAM: &str = "name a program, like [\"gzip\", \"-k\", \"file\"]";

fn check_positive(duration: Option<Seconds>, key: &str) -> Checked {
    require(
        duration.is_none_or(|duration| duration.0 > 0.0),
        key,
        "it must be above 0",
    )
}

fn check_nominal(nominal: Option<Seconds>, key: &str) -> Checked {
    require(
        nominal.is_none_or(|nominal| nominal.0 >= MIN_NOMINAL_S),
        key,
        "the nominal time must be at least a microsecond",
    )
}

fn check_codes(codes: Option<&Vec<u8>>, key: &str) -> Checked {
    require(
        codes.is_none_or(|codes| !codes.is_empty()),
        key,
        "give at least one exit code, like [0, 10]",
    )
}

fn check_env(env: &BTreeMap<String, VariableText>, table: &str) -> Checked {
    for (name, text) in env {
        let key = format!("{table}.env.{name}");
        let is_sound = !name.is_empty() && !name.contains(['=', '\0']) && !text.0.contains('\0');
        require(
            is_sound,
            &key,
            "a variable needs a name without `=`, and holds no zero byte",
        )?;
        require(
            name != JOB_VARIABLE && name != HOST_VARIABLE,
            &key,
            "the harness sets this one; remove it",
        )?;
    }
    Ok(())
}

impl Experiment {
    pub(super) fn check_planetlab(&self) -> Checked {
        let table = &self.planetlab;
        check_nominal(Some(table.nominal), "planetlab.nominal")?;
        check_positive(table.timeout, "planetlab.timeout")?;
        check_positive(table.setup_timeout, "planetlab.setup_timeout")?;
        check_codes(Some(&table.success_codes), "planetlab.success_codes")?;
        check_positive(table.interval, "planetlab.interval")?;
        check_positive(table.duration, "planetlab.duration")?;
        check_env(&table.env, "planetlab")?;
        require(
            table.command.as_ref().is_none_or(|argv| !argv.is_empty()),
            "planetlab.command",
            NAME_A_PROGRAM,
        )?;
        let idle = "only a real command has it; give a `command`, or remove it";
        require(
            table.stdin.is_none() || self.times_commands(),
            "planetlab.stdin",
            idle,
        )?;
        require(
            table.output == Output::Null || self.times_commands(),
            "planetlab.output",
            idle,
        )?;
        require(
            table.success_codes == USUAL_SUCCESS || self.times_commands(),
            "planetlab.success_codes",
            idle,
        )?;
        require(
            table.env.is_empty() || self.runs_commands(),
            "planetlab.env",
            idle,
        )?;

        require(
            table.variants.len() <= MAX_VARIANTS,
            "planetlab.variants",
            format!("there can be at most {MAX_VARIANTS} variants"),
        )?;
        let names: Vec<_> = table.variants.iter().map(|variant| &variant.name).collect();
        let twice = repeated(&names);
        require(
            twice.is_none(),
            &format!("planetlab.variants.{}.name", twice.unwrap_or(0)),
            "another variant has this name; give each its own",
        )?;
        for (variant, kind) in table.variants.iter().zip(table.kinds()) {
            variant.check(kind, idle)?;
            let has_job =
                variant.nominal.is_some() || kind.command().is_some() || !self.times_commands();
            require(
                has_job,
                &kind.table_key(),
                "another variant is a command; give it a `command` too, or a `nominal` for a \
                 busy loop",
            )?;
        }
        table
            .kinds()
            .into_iter()
            .try_for_each(|kind| self.check_kind(kind))?;
        self.check_names()?;
        self.check_judging()?;
        if table.together {
            self.check_together()?;
        }
        require(
            self.speed == 1.0 || !self.times_commands(),
            "speed",
            "a real command cannot be sped up; set speed = 1, or leave out `command`",
        )
    }

    /// It comes before any other rule that goes through the kinds of job.
    pub(super) fn check_factors(&self) -> Checked {
        const TABLE: &str = "planetlab.parameters";
        self.labels
            .keys()
            .try_for_each(|name| check_name("labels", name))?;
        let table = &self.planetlab;
        require(
            table.kind_count() <= MAX_KINDS || table.parameters.is_empty(),
            TABLE,
            format!(
                "with the variants they make over {MAX_KINDS} combinations; give them fewer values, \
                 or sweep one"
            ),
        )?;
        for (name, values) in &table.parameters {
            let key = format!("{TABLE}.{name}");
            check_name(TABLE, name)?;
            require(
                !self.labels.contains_key(name),
                &key,
                "a label has this name; rename one",
            )?;
            require(!values.is_empty(), &key, "give it one value or more")?;
            require(
                repeated(values).is_none(),
                &key,
                "a value is in the list twice; keep one",
            )?;
        }
        let kinds = self.job_kinds();
        table.parameters.keys().try_for_each(|name| {
            require(
                kinds.iter().any(|kind| kind.uses(name)),
                &format!("{TABLE}.{name}"),
                format!(
                    "no job uses it; write {{{name}}} in a command, `env`, `stdin` or `output`"
                ),
            )
        })
    }

    /// Different names may come to the same once their placeholders are replaced.
    fn check_names(&self) -> Checked {
        let kinds = self.planetlab.kinds();
        let names: Vec<_> = kinds.iter().map(|kind| kind.name()).collect();
        let in_records = kinds
            .iter()
            .map(|kind| (kind.variant_name(), kind.parameters()));
        let twice = repeated(&names).or(repeated(&in_records.collect::<Vec<_>>()));
        require(
            twice.is_none(),
            &format!("{}.name", kinds[twice.unwrap_or(0)].table_key()),
            "with its parameters in place, two jobs have this name; give each its own",
        )
    }

    fn check_judging(&self) -> Checked {
        let (table, metric) = (&self.planetlab, self.planetlab.metric());
        require(
            !metric.is_of_commands() || !self.spins(),
            "planetlab.metric",
            format!(
                "a busy loop has no `{}`; give every variant a `command`, or use `cpu_s`",
                metric.column()
            ),
        )?;
        let Some(precision) = table.precision else {
            return Ok(());
        };
        require(
            precision > 0.0 && precision < 1.0,
            "planetlab.precision",
            "write a share above 0 and below 1, like 0.005 for half a percent",
        )?;
        require(
            table.kind_count() > 1,
            "planetlab.precision",
            "it is of a ratio, which needs two variants or more",
        )
    }

    fn check_together(&self) -> Checked {
        const KEY: &str = "planetlab.together";
        let table = &self.planetlab;
        require(table.kind_count() > 1, KEY, "it needs two variants or more")?;
        require(
            table.kind_count() <= MAX_TOGETHER,
            KEY,
            format!(
                "at most {MAX_TOGETHER} jobs can start at once; give the parameters fewer values"
            ),
        )?;
        require(
            !table.metric().includes_waiting(),
            "planetlab.metric",
            "variants that run together wait for each other; judge `cpu_s`, or leave out `together`",
        )?;
        for host in self.host_entries() {
            // A standing server has chosen its own, which are checked when it answers.
            let inherited = self.cpus.as_ref().filter(|_| host.address.is_none());
            let is_one = host
                .cpus
                .as_ref()
                .or(inherited)
                .is_none_or(|cpus| match &cpus.0 {
                    CpuChoice::These(list) => list.count() == 1,
                    choice => *choice == CpuChoice::Last,
                });
            require(
                is_one,
                KEY,
                format!(
                    "the variants must share one CPU, and host {} has several; give `cpus` one, \
                     or leave out `together`",
                    host.name
                ),
            )?;
        }
        Ok(())
    }

    fn check_kind(&self, kind: JobKind) -> Checked {
        for line in kind.commands() {
            require(!line.argv[0].is_empty(), &line.key, NAME_A_PROGRAM)?;
            require(
                self.backend == Backend::Live,
                &line.key,
                "a real command cannot be simulated; set backend = \"live\"",
            )?;
        }
        let key = |last: &str| format!("{}.{last}", kind.table_key());
        require(
            kind.warmup_jobs() <= MAX_WARMUP_JOBS,
            &key("warmup_jobs"),
            format!("it can be at most {MAX_WARMUP_JOBS}"),
        )?;
        let Output::File(path) = kind.output() else {
            return Ok(());
        };
        require(
            !path.as_os_str().is_empty(),
            &key("output"),
            "write \"null\", \"pipe\" or a path",
        )
    }
}

impl Variant {
    fn check(&self, kind: JobKind, idle: &str) -> Checked {
        let table = kind.table_key();
        let key = |last: &str| format!("{table}.{last}");
        let is_named = !self.name.trim().is_empty() && !self.name.contains(char::is_control);
        require(
            is_named,
            &key("name"),
            "give the variant a name, without control characters",
        )?;
        require(
            self.command.is_none() || self.nominal.is_none(),
            &table,
            "give either `command` or `nominal`, not both",
        )?;
        require(
            self.command.as_ref().is_none_or(|argv| !argv.is_empty()),
            &key("command"),
            NAME_A_PROGRAM,
        )?;
        check_nominal(self.nominal, &key("nominal"))?;
        check_positive(self.timeout, &key("timeout"))?;
        check_env(&self.env, &table)?;
        check_codes(self.success_codes.as_ref(), &key("success_codes"))?;
        require(
            self.success_codes.is_none() || kind.command().is_some(),
            &key("success_codes"),
            idle,
        )?;
        require(
            self.stdin.is_none() || kind.command().is_some(),
            &key("stdin"),
            idle,
        )?;
        require(
            self.output.is_none() || kind.command().is_some(),
            &key("output"),
            idle,
        )?;
        require(
            self.env.is_empty() || !kind.commands().is_empty(),
            &key("env"),
            idle,
        )
    }
}
