"""The bundled dictionary gives back what was packed."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import molconf_datasets
from molconf.chemistry.dictionary import dictionary_template, packed
from molconf.chemistry.templates import bundled_templates


def test_templates_come_back_as_they_were_packed(monkeypatch, tmp_path):
    templates = [bundled_templates()[name] for name in ("DG", "MSE", "TRP", "ZN")]
    name, content = packed(templates)
    (tmp_path / name).write_bytes(content)
    monkeypatch.setattr(molconf_datasets, "COMPONENTS", tmp_path)
    for template in templates:
        found = dictionary_template(template.name)
        assert found.to_json() | {"xyz": 0} == template.to_json() | {"xyz": 0}
        assert pdist(found.xyz) == pytest.approx(pdist(template.xyz), abs=0.02)
    assert dictionary_template("ALA") is dictionary_template("GLY") is None


def test_haem_has_its_iron_between_four_nitrogens():
    haem = dictionary_template("HEM")
    assert sorted(haem.neighbours["FE"]) == ["NA", "NB", "NC", "ND"]
    assert haem.elements[haem.index["FE"]] == "Fe"
    first, second, _ = np.array(haem.bonds).T
    lengths = np.linalg.norm(haem.xyz[first] - haem.xyz[second], axis=1)
    assert lengths.min() > 0.9 and lengths.max() < 2.5
