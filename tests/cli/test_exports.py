from hpcphase import Spikes, infer


def test_the_terminal_shows_names_as_text(command, network, folder):
    spikes = network.spikes
    names = [f"[red]{unit}\x1b[2J" for unit in spikes.unit_index]
    infer(Spikes(spikes.time, names), "result.zarr")
    status, printed, _ = command("report", "result.zarr", "-o", "report.html")
    assert (status, "\x1b" in printed) == (0, False)
    assert r"\x1b[2J drives [red]" in printed
    assert "Wrote the edges to a.graphml" in command("export", "result.zarr", "-o", "a.graphml")[1]


def test_what_is_no_result_is_refused(command, folder):
    for name, out in (("report", "a.html"), ("export", "a.csv")):
        status, _, error = command(name, "spikes.csv", "-o", out)
        assert (status, "spikes.csv" in error, (folder / out).exists()) == (2, True, False)
