"""`candlewick run`."""

from candlewick.cli.shared import say
from candlewick.config import config_file
from candlewick.core.paths import CONFIG
from candlewick.pipeline import launch

CONFIG_FLAGS = ("--configfile", "--configfiles")
RUN = f"""usage: candlewick run [SNAKEMAKE'S ARGUMENTS]

Run the analyses of {CONFIG}, or the default ones, and write results/ here.

often used:
  --cores N          cores to use, or all
  --dry-run          list the jobs, and run nothing
  --configfile FILE  add to the config, or override it
  --profile DIR      use a cluster or conda; see candlewick init --profile
  --full-output      show all that Snakemake prints, in place of the progress line

`snakemake --help` lists the rest."""


def run(words: list[str]) -> int:
    if {"-h", "--help"} & set(words):
        print(RUN)
        return 0
    remarks: list[str] = []
    flag = ""
    for position, word in enumerate(words):
        if word.startswith("-"):
            flag, joined, value = word.partition("=")
            if joined and flag in CONFIG_FLAGS:
                words[position] = f"{flag}={config_file.for_snakemake(value, remarks)}"
            flag = "" if joined else flag
        elif flag in CONFIG_FLAGS:
            words[position] = config_file.for_snakemake(word, remarks)
    for remark in remarks:
        say(remark)
    return launch.with_console(words)
