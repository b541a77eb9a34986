"""Have a schedule of your own checked, and learn how far from the optimum it can be."""

import pktref
import pktref.check

instance = pktref.Instance(nodes=3, buffer=1, capacity=1, requests=[(0, 2, 0), (0, 1, 0)])
mine: list[str | None] = ["FF", None]

report: pktref.check.Report = pktref.check.check_schedule(instance, mine)
for violation in report.violations:
    print(violation)
print(f"valid: {report.ok}; delivers {report.throughput} of at most {pktref.solve(instance).bound}")
