# Checked solves, for the scripts that source this from the top of the checkout. They use the `vdrptw` on the PATH.

# Its optimum has wages, a wait, a reload and a release. The MILP proves the same cost.
day=("$PWD/.ci/day.csv" --scenario workday --set drone.count=0 --set vehicle.capacity=50)
day_optimum=99.78

# A solve that fails after its first plan exits with 0 and a note, so every output is searched for one.
run() {
    vdrptw "$@" | python -c 'import sys; text = sys.stdin.read(); print(text); sys.exit(text if "solve failed" in text else 0)'
}

# Usage: proves COST ARGUMENT...
proves() {
    run solve "${@:2}" --json | python -c '
import json, sys
found = json.load(sys.stdin)
is_proved = found["status"] == "optimal" and abs(found["objective"] - float(sys.argv[1])) < 0.01
sys.exit(0 if is_proved else f"no proof of {sys.argv[1:]}: {found}")' "$@"
}
