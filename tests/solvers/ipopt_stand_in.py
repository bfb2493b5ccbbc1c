"""A stand-in for the `ipopt` program: it reads an NL file and ipopt.opt, runs CasADi's Ipopt, and writes a SOL file."""

import math
import re
import sys
from pathlib import Path

import casadi

CODES = {
    "Solve_Succeeded": 0,
    "Solved_To_Acceptable_Level": 1,
    "Infeasible_Problem_Detected": 200,
    "Diverging_Iterates": 300,
    "Maximum_Iterations_Exceeded": 400,
    "Maximum_CpuTime_Exceeded": 401,
}


def typed(word):
    for kind in (int, float):
        try:
            return kind(word)
        except ValueError:
            pass
    return word


def take_multipliers(text):
    """CasADi's NL reader refuses suffixes, so they and the starting duals are read here."""
    found = {}
    for match in list(re.finditer(r"^(?:S\d \d+ (\w+)|d\d+).*\n((?:\d+ \S+\n)*)", text, re.MULTILINE)):
        found[match[1] or "dual"] = {int(index): float(value) for index, value in map(str.split, match[2].splitlines())}
        text = text.replace(match[0], "")
    return text, found


def main(path):
    options = {key: typed(value) for key, value in map(str.split, Path("ipopt.opt").read_text().splitlines())}
    text, multipliers = take_multipliers(path.read_text())
    # CasADi's reader lacks asinh, which is log(tan(pi/4 + atan(x)/2)).
    path.write_text(text.replace("\no50\n", f"\no43\no38\no0\nn{math.pi / 4!r}\no2\nn0.5\no49\n"))
    nlp = casadi.NlpBuilder()
    nlp.import_nl(str(path))
    problem = {"x": casadi.vertcat(*nlp.x), "f": nlp.f, "g": casadi.vertcat(*nlp.g)}
    try:
        solver = casadi.nlpsol("ipopt", "ipopt", problem, {"ipopt": options, "print_time": False})
    except RuntimeError as error:
        if unknown := re.search(r"No such IPOPT option: (\w+)", str(error)):
            print(f'Read Option: "{unknown[1]}". It is not a valid option. Check the list of available options.')
        return 1
    bounds = [multipliers.get(name, {}) for name in ("ipopt_zL_in", "ipopt_zU_in")]
    answer = solver(
        x0=nlp.x_init,
        lbx=nlp.x_lb,
        ubx=nlp.x_ub,
        lbg=nlp.g_lb,
        ubg=nlp.g_ub,
        lam_g0=[-multipliers.get("dual", {}).get(row, 0) for row in range(len(nlp.g))],
        lam_x0=[-sum(side.get(column, 0) for side in bounds) for column in range(len(nlp.x))],
    )
    status = solver.stats()["return_status"]
    duals, primals = (-answer["lam_g"]).elements(), answer["x"].elements()
    lines = [f"Ipopt 3.14.19: {status}", "", "Options", 3, 1, 1, 0, *[len(duals)] * 2, *[len(primals)] * 2]
    lines += [*duals, *primals, f"objno 0 {CODES.get(status, 500)}", ""]
    path.with_suffix(".sol").write_text("\n".join(map(str, lines)))
    return 0


if __name__ == "__main__":
    sys.exit(print("Ipopt 3.14.19 (stand-in), ASL(20190605)") if sys.argv[1] == "-v" else main(Path(sys.argv[1])))
