"""Turns texts into the vectors of a sentence-embedding model, in which paraphrases lie close together."""

import hashlib
import json
import os
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from dedup.core.errors import DedupError, UsageError, describe
from dedup.core.extras import how_to_install
from dedup.core.kernel import Array
from dedup.core.monitor import monitor
from dedup.core.parallel import ordered_map
from dedup.core.settings import EMBED_VERSION
from dedup.features.unknown_words import Vocabulary

_ONNX_FILES = ("onnx/model.onnx", "model.onnx")
_ONNX_EXPORTS = {"sentence-transformers/all-MiniLM-L6-v2": "Xenova/all-MiniLM-L6-v2"}
_KNOWN_MODULES = ("Transformer", "Pooling", "Normalize")
_USUAL_TOKENS = 256
_REMEMBERED = 1 << 15  # texts; copies, and a second reading of a batch, are then free
# How a window's token vectors become one. Dividing by the root of their number gives the direction of the mean.
_POOLINGS: dict[str, Callable[[Array], Array]] = {
    "mean": lambda tokens: tokens.mean(axis=0),
    "mean_sqrt_len_tokens": lambda tokens: tokens.mean(axis=0),
    "cls": lambda tokens: tokens[0],
    "max": lambda tokens: tokens.max(axis=0),
}
_OLDER_POOLING_NAMES = {"mean_tokens": "mean", "cls_token": "cls", "max_tokens": "max"}


class Embedder(ABC):
    """Embeds texts with one model. A text longer than the model reads gets the mean of its windows.

    Cutting it short would make all texts with one beginning equal. Each window runs alone and unpadded, so a vector
    does not depend on the texts beside it or on the number of threads.
    """

    def __init__(self, tokenizer: str, tokens: int, prompt: str) -> None:
        """`tokenizer` is the content of a tokenizer.json. The model reads `tokens` at once, the first from `prompt`."""
        from tokenizers import Tokenizer

        description = json.loads(tokenizer)
        unlimited = Tokenizer.from_str(json.dumps(description | {"padding": None, "truncation": None}))
        self._tokenizer = unlimited.compile() if hasattr(unlimited, "compile") else unlimited  # from version 1 on
        self._known: dict[bytes, Array] = {}
        bare, framed = self._ids("a"), list(self._tokenizer.encode("a").ids)
        self._opening = framed[: framed.index(bare[0])]
        self._closing = framed[len(self._opening) + len(bare) :]
        self._prompt, self._prompt_ids = prompt, self._ids(prompt.rstrip())
        self._room = tokens - len(self._opening) - len(self._prompt_ids) - len(self._closing)
        unknown = description["model"].get("unk_token")  # a Unigram model gives the number instead
        unknown_id = self._tokenizer.token_to_id(unknown) if unknown else description["model"].get("unk_id")
        self.vocabulary = Vocabulary(self._ids, unknown_id)

    def _ids(self, text: str) -> list[int]:
        return list(self._tokenizer.encode(text, add_special_tokens=False).ids)

    @abstractmethod
    def _pooled(self, ids: Array) -> Array:
        """Run the model on the token ids of one window, and return its vector."""

    @cached_property
    def probe(self) -> list[float]:
        """Return the vector of a fixed text. An index stores its start, to notice if the model is replaced."""
        return [float(value) for value in self._embed(b"The same words must give the same vector.")]

    def embed(self, texts: Sequence[bytes], threads: int) -> list[Array]:
        """Return a unit vector for each text, or an empty array for a text without tokens."""
        return list(ordered_map(self._embed, texts, threads))

    def _embed(self, text: bytes) -> Array:
        digest = hashlib.sha256(text).digest()
        if (known := self._known.get(digest)) is not None:
            return known
        words = text.decode("utf-8", "replace").strip()
        if not (words and (windows := self._windows(words))):
            return np.empty(0, np.float32)
        total = np.zeros(1)
        for window, weight in windows:
            vector = self._pooled(np.array([[*self._opening, *window, *self._closing]], np.int64))
            total = total + weight * vector / np.linalg.norm(vector)
        total /= np.linalg.norm(total)
        if unread := self.vocabulary.unread(words):
            monitor().note("The model cannot read some of the words, so those are compared by their spelling.")
            total = unread.mixed_into(total)
        unit: Array = total.astype(np.float32)
        if len(self._known) < _REMEMBERED:
            self._known[digest] = unit
        return unit

    def _windows(self, text: str) -> list[tuple[list[int], int]]:
        """Cut a text into equal windows. Return each one's tokens, prompt first, and how many are the text's."""
        if not (ids := self._ids(text)):
            return []
        if len(ids) <= self._room:  # a tokenizer may join the prompt's last space to the first word
            return [(self._ids(self._prompt + text) if self._prompt else ids, len(ids))]
        parts = np.array_split(ids, -(-len(ids) // self._room))
        return [([*self._prompt_ids, *part], len(part)) for part in parts]


class _Onnx(Embedder):
    def __init__(self, model: str, weights: str, tokenizer: str, pooling: str, prompt: str) -> None:
        import onnxruntime

        tokens = (_read_json(model, "sentence_bert_config.json") or {}).get("max_seq_length") or _USUAL_TOKENS
        super().__init__(Path(tokenizer).read_text("utf-8"), tokens, prompt)
        self._pool = _POOLINGS[pooling]
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 3
        self._session = onnxruntime.InferenceSession(weights, options, ["CPUExecutionProvider"])
        self._inputs = [given.name for given in self._session.get_inputs()]

    def _pooled(self, ids: Array) -> Array:
        known = {"input_ids": ids, "attention_mask": np.ones_like(ids), "token_type_ids": np.zeros_like(ids)}
        output = self._session.run(None, {name: known[name] for name in self._inputs})[0][0]
        pooled: Array = output if output.ndim == 1 else self._pool(output)
        return pooled


class _SentenceTransformer(Embedder):
    def __init__(self, model: str, prompt: str = "") -> None:
        from sentence_transformers import SentenceTransformer
        from transformers.utils.logging import disable_progress_bar

        if not sys.stderr.isatty():
            disable_progress_bar()
        self._model = SentenceTransformer(model).eval()
        tokens = self._model.max_seq_length or _USUAL_TOKENS
        super().__init__(self._model.tokenizer.backend_tokenizer.to_str(), tokens, prompt)

    def embed(self, texts: Sequence[bytes], threads: int) -> list[Array]:
        import torch

        # PyTorch's own threads would compete with ours, and would ignore --workers.
        callers = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            return super().embed(texts, threads)
        finally:
            torch.set_num_threads(callers)

    def _pooled(self, ids: Array) -> Array:
        import torch

        tokens = torch.from_numpy(ids).to(self._model.device)
        features = {"input_ids": tokens, "attention_mask": torch.ones_like(tokens)}
        if self._prompt:  # for a model that leaves the prompt out of its pooling
            features["prompt_length"] = len(self._opening) + len(self._prompt_ids)
        with torch.inference_mode():
            output = self._model(features)
        pooled: Array = output["sentence_embedding"][0].float().cpu().numpy()
        return pooled


def embedder(model: str, version: int = EMBED_VERSION) -> Embedder:
    """Load the model in a folder, or with a name on the Hugging Face Hub. Version 1 uses no prompt."""
    return _load(model, version > 1)


@cache
def _load(model: str, with_prompt: bool) -> Embedder:
    """Load a model, from ONNX weights if it has them, because those load far more quickly."""
    # ONNX Runtime reports to its makers as it starts, before any call could turn that off.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    has_onnx = all(map(find_spec, ("onnxruntime", "tokenizers", "huggingface_hub")))
    if not (has_onnx or find_spec("sentence_transformers")):
        raise UsageError(f"--embed needs an extra: {how_to_install('embed')}")
    try:
        prompt = _default_prompt(model) if with_prompt else ""
        loaded = (_from_onnx(model, prompt) if has_onnx else None) or _from_torch(model, prompt)
        loaded.probe  # noqa: B018  a model that cannot run fails here, and not in the middle of the work
    except DedupError:
        raise
    except Exception as error:  # each runtime has errors of its own, with no common base
        raise DedupError(f"--embed {model}: cannot load the model: {describe(error).splitlines()[0]}") from error
    return loaded


def _default_prompt(model: str) -> str:
    """Return the words that sentence-transformers puts before every text for this model."""
    config = _read_json(model, "config_sentence_transformers.json") or {}
    return str((config.get("prompts") or {}).get(config.get("default_prompt_name")) or "")


def _pooling_of(model: str, prompt: str) -> str | None:
    """Return the model's pooling, under its newer or older setting, if it is one of `_POOLINGS`."""
    config = _read_json(model, "1_Pooling/config.json") or {"pooling_mode": "mean"}
    flags = [name.removeprefix("pooling_mode_") for name in config if name.startswith("pooling_mode_") and config[name]]
    given = config.get("pooling_mode") or [_OLDER_POOLING_NAMES.get(flag, flag) for flag in flags]
    modes = [given] if isinstance(given, str) else given
    skips_prompt = prompt and not config.get("include_prompt", True)
    return modes[0] if len(modes) == 1 and modes[0] in _POOLINGS and not skips_prompt else None


def _from_onnx(model: str, prompt: str) -> Embedder | None:
    for home in filter(None, (model, _ONNX_EXPORTS.get(model))):
        weights = next(filter(None, (_file(home, name) for name in _ONNX_FILES)), None)
        if weights and (tokenizer := _file(home, "tokenizer.json")):
            # An export holds the transformer alone, so further layers would be skipped unnoticed.
            modules = [module["type"].rpartition(".")[2] for module in _read_json(model, "modules.json") or ()]
            if (pooling := _pooling_of(model, prompt)) and set(modules) <= set(_KNOWN_MODULES):
                if home != model:
                    monitor().note(f"Using {home}, the ONNX export of {model}.")
                return _Onnx(model, weights, tokenizer, pooling, prompt)
    return None


def _from_torch(model: str, prompt: str) -> Embedder:
    if not find_spec("sentence_transformers"):
        raise DedupError(
            f"--embed {model}: found no ONNX model with a tokenizer.json and mean, maximum or first-token pooling. "
            f"Check the name and the network. Other models need sentence-transformers: {how_to_install('embed-torch')}"
        )
    return _SentenceTransformer(model, prompt)


def _file(model: str, name: str) -> str | None:
    """Return the local path of one of a model's files, downloading it if need be, or None if there is none."""
    if os.path.isabs(model):
        return str(path) if (path := Path(model, name)).is_file() else None
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    with suppress(OSError, ValueError, *_hub_errors()):
        cached = try_to_load_from_cache(model, name)  # not a str if the file is known to be missing
        return str(hf_hub_download(model, name)) if cached is None else cached if isinstance(cached, str) else None
    return None


def _hub_errors() -> tuple[type[Exception], ...]:
    from huggingface_hub.errors import EntryNotFoundError, HfHubHTTPError

    return EntryNotFoundError, HfHubHTTPError


def _read_json(model: str, name: str) -> Any:
    path = _file(model, name)
    return path and json.loads(Path(path).read_bytes())
