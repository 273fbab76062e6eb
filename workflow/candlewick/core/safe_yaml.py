"""YAML that a user wrote, read within limits."""

from typing import Any

import yaml

DEEPEST = 40  # levels of nesting
MOST_VALUES = 10**6  # once every alias has been written out


class PastLimit(yaml.MarkedYAMLError):
    """Its `problem` states the limit."""


def load(text: str) -> Any:
    """As `yaml.safe_load`, but a key given twice or a limit passed is a `MarkedYAMLError`."""
    return _Loader(text).get_single_data()


class _Loader(yaml.SafeLoader):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = 0
        self._extents: dict[yaml.Node, tuple[int, int]] = {}  # the levels and values in each

    def compose_node(self, parent: Any, index: Any) -> Any:
        mark = self.peek_event().start_mark
        too_deep = PastLimit(None, None, f"is nested over {DEEPEST} levels deep", mark)
        if self._depth > DEEPEST:
            raise too_deep
        is_alias = self.check_event(yaml.AliasEvent)
        self._depth += 1
        node: Any = super().compose_node(parent, index)
        self._depth -= 1
        if not is_alias:
            self._extents[node] = self._extent(node)
        levels, values = self._extents.get(node, (DEEPEST + 1, 0))  # an alias within itself
        if self._depth + levels > DEEPEST:
            raise too_deep
        if values > MOST_VALUES:
            raise PastLimit(None, None, f"holds over {MOST_VALUES:,} values", mark)
        return node

    def _extent(self, node: yaml.Node) -> tuple[int, int]:
        if isinstance(node, yaml.ScalarNode):
            return 0, 1
        is_mapping = isinstance(node, yaml.MappingNode)
        inner = [self._extents[one[1] if is_mapping else one] for one in node.value]
        return 1 + max((one[0] for one in inner), default=0), 1 + sum(one[1] for one in inner)

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        """YAML would let the second of two equal keys replace the first without a word."""
        node, seen = super().compose_mapping_node(anchor), set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    problem = f"the key {key.value} is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return node
