//! What Linux tells only through files: whether huge pages are allowed, and how much memory is left.
//!
//! Only calls that may take long come here. A file that cannot be read allows nothing.

use std::path::Path;
use std::sync::LazyLock;

/// Gives the text of the file at a path.
trait Files: Fn(&Path) -> Option<String> {}

impl<F: Fn(&Path) -> Option<String>> Files for F {}

fn read(path: &Path) -> Option<String> {
    std::fs::read_to_string(path).ok()
}

/// Whether memory that has been advised may get huge pages. The setting is read once.
pub(super) fn has_huge_pages() -> bool {
    static HAS_THEM: LazyLock<bool> = LazyLock::new(|| huge_pages(&read) == Some(true));
    *HAS_THEM
}

/// The bytes that the process can still touch, before the machine or its container runs out.
pub(super) fn spare_bytes() -> u64 {
    spare(&read).unwrap_or(0)
}

fn huge_pages(files: &impl Files) -> Option<bool> {
    let folder = Path::new("/sys/kernel/mm/transparent_hugepage");
    let kib = number(&files(&folder.join("hpage_pmd_size"))?)? / 1024;
    // Newer kernels have a setting for each size, which may defer to the general one.
    let setting = files(&folder.join(format!("hugepages-{kib}kB/enabled")))
        .filter(|own| !own.contains("[inherit]"))
        .or_else(|| files(&folder.join("enabled")))?;
    Some(!setting.contains("[never]"))
}

/// How one version of control groups shows a group's memory.
struct Controller {
    /// Its name in `/proc/self/cgroup`.
    name: &'static str,
    root: &'static str,
    limits: &'static [&'static str],
    /// The lines of `memory.stat` that count memory which, unlike cached files, cannot be dropped.
    held: [&'static str; 2],
}

const CONTROLLERS: [Controller; 2] = [
    Controller {
        name: "",
        root: "/sys/fs/cgroup",
        limits: &["memory.max", "memory.high"],
        held: ["anon", "shmem"],
    },
    Controller {
        name: "memory",
        root: "/sys/fs/cgroup/memory",
        limits: &["memory.limit_in_bytes"],
        held: ["total_rss", "total_shmem"],
    },
];

impl Controller {
    /// What the tightest limit leaves, of the process's group and those above it. A container may
    /// see its own group as the root, and then none of the others.
    fn spare(&self, memberships: &str, files: &impl Files) -> Option<u64> {
        let group = memberships.lines().find_map(|line| {
            let (names, path) = line.split_once(':')?.1.split_once(":/")?;
            (names.split(',').any(|name| name == self.name)).then_some(Path::new(path))
        })?;
        let spare_in = |group: &Path| {
            let file = |name: &str| files(&Path::new(self.root).join(group).join(name));
            let limits = self.limits.iter().filter_map(|name| number(&file(name)?));
            let (limit, stat) = (limits.min()?, file("memory.stat").unwrap_or_default());
            let held = self.held.iter().filter_map(|name| field(&stat, name));
            Some(held.fold(limit, u64::saturating_sub))
        };
        group.ancestors().filter_map(spare_in).min()
    }
}

fn spare(files: &impl Files) -> Option<u64> {
    let kib = field(&files(Path::new("/proc/meminfo"))?, "MemAvailable:")?;
    let memberships = files(Path::new("/proc/self/cgroup")).unwrap_or_default();
    let groups = (CONTROLLERS.iter()).filter_map(|version| version.spare(&memberships, files));
    Some(groups.fold(kib.saturating_mul(1024), u64::min))
}

/// A limit of `max` is no number.
fn number(text: &str) -> Option<u64> {
    text.split_whitespace().next()?.parse().ok()
}

/// The number on the line that has this first word.
fn field(text: &str, name: &str) -> Option<u64> {
    let mut lines = text.lines().filter_map(|line| line.split_once(' '));
    number(lines.find(|(first, _)| *first == name)?.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn system(files: &[(&str, &str)]) -> impl Files {
        let files = Vec::from_iter(
            files
                .iter()
                .map(|&(p, text)| (p.to_owned(), text.to_owned())),
        );
        move |path: &Path| {
            Some(
                files
                    .iter()
                    .find(|file| Path::new(&file.0) == path)?
                    .1
                    .clone(),
            )
        }
    }

    #[test]
    fn huge_pages_follow_the_setting_for_their_size() {
        let folder = "/sys/kernel/mm/transparent_hugepage";
        let paths = ["hpage_pmd_size", "enabled", "hugepages-32768kB/enabled"];
        let paths = paths.map(|name| format!("{folder}/{name}"));
        let with = |texts: &[&str]| {
            let files = Vec::from_iter(paths.iter().map(String::as_str).zip(texts.to_vec()));
            huge_pages(&system(&files))
        };
        let (size, on, off) = ("33554432\n", "always [madvise] never", "always [never]");
        assert_eq!(with(&[]), None);
        assert_eq!(with(&[size, on]), Some(true));
        assert_eq!(with(&[size, off]), Some(false));
        assert_eq!(with(&[size, off, "[inherit] never"]), Some(false));
        assert_eq!(with(&[size, on, "[inherit] never"]), Some(true));
        assert_eq!(with(&[size, on, off]), Some(false));
        assert_eq!(with(&[size, off, on]), Some(true));
    }

    const MACHINE: (&str, &str) = ("/proc/meminfo", "MemFree: 1 kB\nMemAvailable:   10 kB\n");

    #[test]
    fn outside_a_container_the_machine_is_the_limit() {
        assert_eq!(spare(&system(&[])), None);
        assert_eq!(spare(&system(&[MACHINE])), Some(10_240));
    }

    #[test]
    fn the_tightest_group_is_the_limit_and_cached_files_do_not_count() {
        let files = [
            MACHINE,
            ("/proc/self/cgroup", "0::/pod/app\n"),
            ("/sys/fs/cgroup/pod/app/memory.max", "max\n"),
            ("/sys/fs/cgroup/pod/app/memory.high", "5000\n"),
            ("/sys/fs/cgroup/pod/memory.max", "6000\n"),
            (
                "/sys/fs/cgroup/pod/memory.stat",
                "anon_thp 9\nanon 2000\nfile 3900\nshmem 100\n",
            ),
        ];
        assert_eq!(spare(&system(&files[..4])), Some(5000));
        assert_eq!(spare(&system(&files)), Some(3900));
    }

    #[test]
    fn an_older_container_sees_its_own_group_as_the_root() {
        let files = [
            MACHINE,
            (
                "/proc/self/cgroup",
                "5:cpu:/other\n4:memory:/docker/1f\n0::/\n",
            ),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "3000\n"),
            (
                "/sys/fs/cgroup/memory/memory.stat",
                "rss 1\ntotal_rss 1000\n",
            ),
        ];
        assert_eq!(spare(&system(&files)), Some(2000));
    }
}
