"""Texts as the vectors of a sentence-embedding model, in which paraphrases lie close together."""

import hashlib
import json
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from dedup.arrays.kernel import Array
from dedup.errors import DedupError, UsageError, describe
from dedup.monitor import monitor
from dedup.parallel import ordered_map

_ONNX_FILES = ("onnx/model.onnx", "model.onnx")
_ONNX_EXPORTS = {"sentence-transformers/all-MiniLM-L6-v2": "Xenova/all-MiniLM-L6-v2"}
_KNOWN_MODULES = ("Transformer", "Pooling", "Normalize")
_USUAL_TOKENS = 256
_REMEMBERED = 1 << 15  # texts; copies, and a second reading of a batch, are then free


class Embedder(ABC):
    """A text that is longer than the model reads is embedded in windows, and gets their mean.

    Cutting it short would make all texts with one beginning equal. Each window runs alone and unpadded, so a vector
    does not depend on the texts beside it or on the number of threads.
    """

    def __init__(self, tokenizer: str, tokens: int) -> None:
        """`tokenizer` is the content of a tokenizer.json."""
        from tokenizers import Tokenizer

        unlimited = Tokenizer.from_str(json.dumps(json.loads(tokenizer) | {"padding": None, "truncation": None}))
        self._tokenizer = unlimited.compile() if hasattr(unlimited, "compile") else unlimited  # from version 1 on
        self._known: dict[bytes, Array] = {}
        bare, framed = self._ids("a"), list(self._tokenizer.encode("a").ids)
        self._opening = framed[: framed.index(bare[0])]
        self._closing = framed[len(self._opening) + len(bare) :]
        self._room = tokens - len(self._opening) - len(self._closing)

    def _ids(self, text: str) -> list[int]:
        return list(self._tokenizer.encode(text, add_special_tokens=False).ids)

    @abstractmethod
    def _pooled(self, ids: Array) -> Array:
        """The vector of one window."""

    @cached_property
    def probe(self) -> list[float]:
        """The vector of a fixed text. An index keeps its start, to notice when a name comes to mean another model."""
        return [float(value) for value in self._embed(b"The same words must give the same vector.")]

    def embed(self, texts: Sequence[bytes], threads: int) -> list[Array]:
        """Unit vectors. A text without tokens gets an empty one."""
        return list(ordered_map(self._embed, texts, threads))

    def _embed(self, text: bytes) -> Array:
        digest = hashlib.sha256(text).digest()
        if (known := self._known.get(digest)) is not None:
            return known
        words = text.decode("utf-8", "replace").strip()
        if not (ids := self._ids(words) if words else []):
            return np.empty(0, np.float32)
        total = np.zeros(1)
        for window in np.array_split(ids, -(-len(ids) // self._room)):
            vector = self._pooled(np.array([[*self._opening, *window, *self._closing]], np.int64))
            total = total + len(window) * vector / np.linalg.norm(vector)
        unit: Array = (total / np.linalg.norm(total)).astype(np.float32)
        if len(self._known) < _REMEMBERED:
            self._known[digest] = unit
        return unit


class _Onnx(Embedder):
    def __init__(self, model: str, weights: str, tokenizer: str) -> None:
        import onnxruntime

        tokens = (_read_json(model, "sentence_bert_config.json") or {}).get("max_seq_length") or _USUAL_TOKENS
        super().__init__(Path(tokenizer).read_text("utf-8"), tokens)
        self._by_first_token = bool((_read_json(model, "1_Pooling/config.json") or {}).get("pooling_mode_cls_token"))
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 3
        self._session = onnxruntime.InferenceSession(weights, options, ["CPUExecutionProvider"])
        self._inputs = [given.name for given in self._session.get_inputs()]

    def _pooled(self, ids: Array) -> Array:
        known = {"input_ids": ids, "attention_mask": np.ones_like(ids), "token_type_ids": np.zeros_like(ids)}
        output = self._session.run(None, {name: known[name] for name in self._inputs})[0][0]
        pooled: Array = output if output.ndim == 1 else output[0] if self._by_first_token else output.mean(axis=0)
        return pooled


class _SentenceTransformer(Embedder):
    def __init__(self, model: str) -> None:
        from sentence_transformers import SentenceTransformer

        self._model = SentenceTransformer(model).eval()
        super().__init__(self._model.tokenizer.backend_tokenizer.to_str(), self._model.max_seq_length or _USUAL_TOKENS)

    def _pooled(self, ids: Array) -> Array:
        import torch

        tokens = torch.from_numpy(ids).to(self._model.device)
        with torch.inference_mode():
            output = self._model({"input_ids": tokens, "attention_mask": torch.ones_like(tokens)})
        pooled: Array = output["sentence_embedding"][0].float().cpu().numpy()
        return pooled


@cache
def embedder(model: str) -> Embedder:
    """For a folder or a name on the Hugging Face Hub. ONNX weights are preferred, because they load at once."""
    has_onnx = all(map(find_spec, ("onnxruntime", "tokenizers", "huggingface_hub")))
    if not (has_onnx or find_spec("sentence_transformers")):
        raise UsageError('--embed needs an extra: in dedup\'s folder, run pip install ".[embed]"')
    try:
        loaded = (_from_onnx(model) if has_onnx else None) or _from_torch(model)
        loaded.probe  # noqa: B018  a model that cannot run fails here, and not in the middle of the work
    except DedupError:
        raise
    except Exception as error:  # each runtime has errors of its own, with no common base
        raise DedupError(f"--embed {model}: cannot load the model: {describe(error).splitlines()[0]}") from error
    return loaded


def _from_onnx(model: str) -> Embedder | None:
    for home in filter(None, (model, _ONNX_EXPORTS.get(model))):
        weights = next(filter(None, (_file(home, name) for name in _ONNX_FILES)), None)
        if weights and (tokenizer := _file(home, "tokenizer.json")):
            # An export holds the transformer alone, so further layers would be skipped unnoticed.
            modules = [module["type"].rpartition(".")[2] for module in _read_json(model, "modules.json") or ()]
            pooling = _read_json(model, "1_Pooling/config.json") or {"pooling_mode_mean_tokens": True}
            is_simple = pooling.get("pooling_mode_mean_tokens") or pooling.get("pooling_mode_cls_token")
            if is_simple and set(modules) <= set(_KNOWN_MODULES):
                if home != model:
                    monitor().note(f"Using {home}, the ONNX export of {model}.")
                return _Onnx(model, weights, tokenizer)
    return None


def _from_torch(model: str) -> Embedder:
    if not find_spec("sentence_transformers"):
        raise DedupError(
            f"--embed {model}: found no ONNX model with a tokenizer.json and mean or first-token pooling. "
            "Check the name and the network; other models need pip install sentence-transformers."
        )
    return _SentenceTransformer(model)


def _file(model: str, name: str) -> str | None:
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
