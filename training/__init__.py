"""Data to models. Programs train through `asr.train`, whose `config` reaches every setting here."""

__all__: list[str] = []
