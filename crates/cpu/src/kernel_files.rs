//! Reads `/proc` and `/sys`, or in tests a made-up copy of them.

use crate::CpuList;
use std::path::{Path, PathBuf};

/// The kernel's files, below some root.
#[derive(Debug, Clone)]
pub(crate) struct KernelFiles {
    root: PathBuf,
}

/// A line of `/proc/self/mountinfo`; see proc_pid_mountinfo(5).
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Mount {
    /// The folder of the file system that is mounted.
    pub(crate) root: PathBuf,
    pub(crate) point: PathBuf,
    pub(crate) file_system: String,
    /// Those of the file system. For a cgroup of version 1 they name its controllers.
    pub(crate) options: String,
}

impl KernelFiles {
    pub(crate) fn real() -> KernelFiles {
        KernelFiles { root: "/".into() }
    }

    /// Where the file with this absolute `path` is.
    pub(crate) fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        let path = path.as_ref();
        self.root.join(path.strip_prefix("/").unwrap_or(path))
    }

    pub(crate) fn has(&self, path: impl AsRef<Path>) -> bool {
        crate::IS_LINUX && self.path(path).exists()
    }

    /// The trimmed text of a file, unless it is missing or empty.
    pub(crate) fn text(&self, path: impl AsRef<Path>) -> Option<String> {
        let bytes = crate::IS_LINUX.then(|| std::fs::read(self.path(path)).ok())??;
        Some(String::from_utf8_lossy(&bytes).trim().to_owned()).filter(|text| !text.is_empty())
    }

    pub(crate) fn number(&self, path: impl AsRef<Path>) -> Option<f64> {
        self.text(path)?.parse().ok()
    }

    pub(crate) fn cpu_list(&self, path: impl AsRef<Path>) -> Option<CpuList> {
        self.text(path)?.parse().ok()
    }

    /// In the order in which they were mounted.
    pub(crate) fn mounts(&self) -> Vec<Mount> {
        let mount = |line: &str| {
            let (place, kind) = line.split_once(" - ")?;
            let mut paths = place.split(' ').skip(3);
            let mut path = || Some(PathBuf::from(paths.next()?.replace("\\040", " ")));
            let mut kind = kind.split(' ');
            Some(Mount {
                root: path()?,
                point: path()?,
                file_system: kind.next()?.to_owned(),
                options: kind.nth(1)?.to_owned(),
            })
        };
        let text = self.text("/proc/self/mountinfo").unwrap_or_default();
        text.lines().filter_map(mount).collect()
    }

    /// Whether `/proc/stat` is lxcfs's account of a container, and not the kernel's own.
    pub(crate) fn has_lxcfs_stat(&self) -> bool {
        let is_lxcfs_stat = |mount: &Mount| {
            mount.point == Path::new("/proc/stat") && mount.file_system.contains("lxcfs")
        };
        self.mounts().iter().any(is_lxcfs_stat)
    }

    /// The CPUs to and from which the kernel moves no thread, by `isolcpus` or a cpuset partition.
    pub(crate) fn isolated_cpus(&self) -> Vec<usize> {
        let files = [
            "/sys/devices/system/cpu/isolated",
            "/sys/fs/cgroup/cpuset.cpus.isolated",
        ];
        let lists = files.into_iter().filter_map(|file| self.cpu_list(file));
        lists.flat_map(|list| list.ids().to_vec()).collect()
    }

    /// A tree with these paths and contents, which lasts as long as the folder.
    #[cfg(test)]
    pub(crate) fn made_up(files: &[(&str, &str)]) -> (tempfile::TempDir, KernelFiles) {
        let folder = tempfile::tempdir().unwrap();
        let tree = KernelFiles {
            root: folder.path().to_owned(),
        };
        for (path, text) in files {
            let path = tree.path(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        (folder, tree)
    }
}
