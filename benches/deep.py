"""The deep models' rows: `digits`, also with half the pixels missing, and `shrink` on two pretrained models.

`shrink` needs torch, timm and transformers, and downloads its models from Hugging Face.
"""

import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

import tasks
from command import Tenrail, verdict
from workloads import Array, relative_error

# A model's outputs, a row for each input, from a file of its weights.
Outputs = Callable[[Path], Array]

GOALS = ["--tol 0.1", "--tol 0.2", "--tol 0.3", "--tol 0.5", "--size {half}"]
PICTURES = ["astronaut", "chelsea", "coffee", "rocket"]
SUBJECTS = ["The engineer", "A tired child", "Our neighbour's dog", "The central bank", "Every violinist"]
DEEDS = [
    "waited for the last train home.",
    "refused to change the plan.",
    "was frightened by the storm.",
    "found an error in the accounts.",
    "slept through the whole concert.",
    "has moved to a house by the sea.",
    "needs more water in summer.",
    "won a prize last year.",
]


def digits(name: str, tenrail: Tenrail, peers: bool) -> bool:
    task = tasks.digits()
    hidden = np.random.default_rng(0).random(task["x_test"].shape) < 0.5
    masked = {"missing": np.where(hidden, np.nan, task["x_test"]), "zeros": ~hidden * task["x_test"]}
    for key, array in (task | masked).items():
        np.save(tenrail.folder / f"{key}.npy", array)

    def accuracy(model: str, x: str) -> float:
        tenrail(f"predict {model}.tnr {x}.npy -o out.npy")
        return float(np.mean(np.load(tenrail.folder / "out.npy") == task["y_test"]))

    all_met = True
    for model, least in [("convac", 0.95), ("tmm", 0.90)]:
        seconds = tenrail(f"fit {model} x.npy y.npy -o {model}.tnr").report["seconds"]
        score = accuracy(model, "x_test")
        met = score >= least and seconds < 600
        target = f"at least {least}, in 600 s"
        print(
            f"  {'tenrail ' + model:20} {score:<10.6g} {seconds:7.2f} s  ({target}): {verdict(met)}",
            flush=True,
        )
        all_met &= met
    missing, zeros = accuracy("tmm", "missing"), accuracy("tmm", "zeros")
    target = f"above {zeros:.6g}, with zeros"
    print(f"  {'tmm, half missing':20} {missing:<20.6g}  ({target}): {verdict(missing > zeros)}")
    for peer, score in tasks.classifier_peers(task) if peers else ():
        print(f"  {peer:20} {score:.6g}", flush=True)
    return all_met and missing > zeros


def resnet(repository: str) -> Outputs:
    """The logits of 64 crops of four photographs."""
    import skimage
    import timm
    import torch
    from safetensors.torch import load_file

    rng, crops = np.random.default_rng(0), []
    for picture in PICTURES:
        image = getattr(skimage.data, picture)() / 255
        for _ in range(16):
            top, left = (rng.integers(size - 224) for size in image.shape[:2])
            crops.append(image[top : top + 224, left : left + 224])
    model = timm.create_model(repository.removeprefix("timm/")).eval()
    x = (np.stack(crops) - model.pretrained_cfg["mean"]) / model.pretrained_cfg["std"]

    def outputs(path: Path) -> Array:
        model.load_state_dict(load_file(path))
        with torch.no_grad():
            logits = model(torch.from_numpy(x).float().permute(0, 3, 1, 2)).numpy()
        return np.asarray(logits - logits.mean(1, keepdims=True))

    return outputs


def sentences(repository: str) -> Outputs:
    """The unit embeddings of 40 sentences."""
    import torch
    from safetensors.torch import load_file
    from transformers import AutoModel, AutoTokenizer

    texts = [f"{subject} {deed}" for subject in SUBJECTS for deed in DEEDS]
    batch = AutoTokenizer.from_pretrained(repository)(texts, padding=True, return_tensors="pt")
    model = AutoModel.from_pretrained(repository).eval()

    def outputs(path: Path) -> Array:
        weights = load_file(path)
        model.load_state_dict({name: weights[name] for name in model.state_dict()})
        with torch.no_grad():
            sums = (model(**batch).last_hidden_state * batch["attention_mask"][..., None]).sum(1)
        return np.asarray((sums / sums.norm(dim=1, keepdim=True)).numpy())

    return outputs


def top_class(outputs: Array) -> Array:
    return np.asarray(outputs.argmax(1))


def nearest(outputs: Array) -> Array:
    return top_class(outputs @ outputs.T - 2 * np.eye(len(outputs)))


MODELS = [
    ("timm/resnet18.a1_in1k", resnet, top_class, "top class"),
    ("sentence-transformers/all-MiniLM-L6-v2", sentences, nearest, "nearest sentence"),
]


def is_restored(original: Path, restored: Path, report: dict[str, Any]) -> bool:
    """Every tensor has its name, shape and type, and the reported error, which is within the tolerance."""
    from safetensors.numpy import load_file

    old, new = load_file(original), load_file(restored)
    errors = {layer["name"]: layer["error"] for layer in report["layers"] if layer["format"] != "dense"}

    def agrees(name: str) -> bool:
        if name not in errors:
            return bool(np.array_equal(old[name], new[name]))
        error = relative_error(old[name].astype(float), new[name].astype(float))
        return abs(error - errors[name]) < 1e-6 and error <= report["tol"]

    layout = [{name: (x.shape, x.dtype) for name, x in file.items()} for file in (old, new)]
    return layout[0] == layout[1] and all(map(agrees, old))


def shrink(name: str, tenrail: Tenrail, peers: bool) -> bool:
    if absent := [module for module in ["torch", "timm", "transformers"] if not find_spec(module)]:
        print(f"  skipped: {absent[0]} is not installed", file=sys.stderr)
        return True
    from huggingface_hub import hf_hub_download

    model, small, restored = (
        tenrail.folder / f"{part}.safetensors" for part in ["model", "small", "restored"]
    )
    all_met = True
    for repository, build, choose, choice in MODELS:
        model.unlink(missing_ok=True)
        model.symlink_to(hf_hub_download(repository, "model.safetensors"))
        outputs, size = build(repository), model.stat().st_size
        before = outputs(model)
        print(f"  {repository}, {size / 1e6:.1f} MB", flush=True)
        for goal in (goal.format(half=size // 2) for goal in GOALS):
            report = tenrail(f"shrink {model.name} {goal} -o {small.name}").report
            tenrail(f"expand {small.name} -o {restored.name}")
            after, written = outputs(restored), small.stat().st_size
            fits = not goal.startswith("--size") or written <= size // 2
            met = report["seconds"] < 60 and fits and is_restored(model, restored, report)
            print(
                f"    {goal:16} {written / 1e6:5.1f} MB, error {report['error']:.3f},"
                f" {report['seconds']:5.1f} s;"
                f" outputs move by {relative_error(before, after):.3f},"
                f" same {choice} {np.mean(choose(before) == choose(after)):.0%}: {verdict(met)}",
                flush=True,
            )
            all_met &= met
    return all_met


MEASURES: dict[str, Callable[[str, Tenrail, bool], bool]] = {"digits": digits, "shrink": shrink}
