//! Where each host is, and which CPUs it gets.

use super::{HostPlan, Ssh, Transport};
use crate::experiment::{Backend, Experiment, HostEntry};

use anyhow::{Result, anyhow, bail};
use loadlab_cpu::{CpuChoice, CpuList};

/// How the host is reached, and its CPUs as far as the file says.
pub(super) fn place(experiment: &Experiment, entry: &HostEntry) -> Result<HostPlan> {
    let transport = match (&entry.ssh, &entry.address) {
        _ if experiment.backend == Backend::Simulated => Transport::Local,
        (Some(destination), _) => {
            let (options, program) = (entry.ssh_options.clone(), entry.spinserver.clone());
            Transport::Ssh(Ssh {
                destination: destination.clone(),
                options,
                program,
            })
        }
        (None, Some(address)) => Transport::Tcp {
            address: address.clone(),
            token_file: entry.token_file.clone(),
        },
        (None, None) => Transport::Local,
    };
    // A standing server has chosen its CPUs already.
    let inherited = experiment
        .cpus
        .as_ref()
        .filter(|_| !matches!(transport, Transport::Tcp { .. }));
    let cpus = match (
        entry
            .cpus
            .as_ref()
            .or(inherited)
            .map(|cpus| cpus.0.clone())
            .unwrap_or_default(),
        experiment.backend,
    ) {
        (CpuChoice::All, Backend::Simulated) if entry.load.is_some() => {
            bail!(
                "host {}: a simulated host does not know how many CPUs \"all\" are; list \
                 them, like cpus = \"0-7\"",
                entry.name
            )
        }
        (CpuChoice::Last | CpuChoice::All, Backend::Simulated) => {
            CpuChoice::These(CpuList::single(0))
        }
        (choice, _) => choice,
    };
    Ok(HostPlan {
        name: entry.name.clone(),
        transport,
        cpus,
        playback: None,
    })
}

/// Gives each host on this machine CPUs of its own: those it names, or else the last that is free.
pub(super) fn assign_local_cpus(
    entries: &[HostEntry],
    hosts: &mut [HostPlan],
    warnings: &mut Vec<String>,
) -> Result<()> {
    const REMEDY: &str =
        "give each host its own `cpus`, `ssh` or `address`, or set backend = \"simulated\"";
    let mut local: Vec<_> = hosts
        .iter_mut()
        .zip(entries)
        .filter(|(host, _)| host.transport == Transport::Local)
        .collect();
    local.sort_by_key(|(host, _)| host.cpus == CpuChoice::Last);
    let all_unpinned = local
        .iter()
        .all(|(host, entry)| host.cpus == CpuChoice::All && entry.load.is_none());
    let (count, mut taken) = (local.len(), Vec::<(String, CpuList)>::new());
    for (host, _) in local {
        let mut cpus = host
            .cpus
            .resolve()
            .map_err(|error| anyhow!("host {}: {error}", host.name))?;
        if host.cpus == CpuChoice::Last {
            let allowed = CpuList::allowed()?;
            let free = allowed
                .ids()
                .iter()
                .rfind(|&&cpu| !taken.iter().any(|(_, list)| list.contains(cpu)));
            let too_few = || {
                anyhow!(
                    "{count} live hosts each need a CPU of their own, but only CPUs \
                     {allowed} are available; {REMEDY}"
                )
            };
            cpus = CpuList::single(*free.ok_or_else(too_few)?);
        }
        match taken.iter().find(|(_, list)| list.overlaps(&cpus)) {
            Some((other, _)) if all_unpinned => warnings.push(format!(
                "hosts {other} and {} are load to each other",
                host.name
            )),
            Some((other, _)) => bail!(
                "hosts {other} and {} would share a CPU; {REMEDY}",
                host.name
            ),
            None => {}
        }
        taken.push((host.name.clone(), cpus.clone()));
        host.cpus = CpuChoice::These(cpus);
    }
    Ok(())
}
