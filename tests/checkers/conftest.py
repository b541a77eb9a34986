import os

from hypothesis import Phase, settings

if "MUTANT_UNDER_TEST" in os.environ:
    # Under mutmut any failure will do, and shrinking it would take most of the run.
    settings.register_profile("mutants", settings.default, phases=[Phase.explicit, Phase.generate])
    settings.load_profile("mutants")
