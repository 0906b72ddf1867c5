import { execFileSync } from 'node:child_process';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { testWith } from '../../../components/testing/test/outside-programs.js';
import { toValue } from '../input-file.js';
import { createRenderer } from '../jinja/render.js';

const testWithJinja = testWith('/usr/bin/python3', '/usr/lib/python3/dist-packages/jinja2');
const variables = {
  none_: null,
  empty: [],
  word: 'Tfm_sp one',
  parts: [
    { name: 'b', size: 2, on: true },
    { name: 'A', size: 10, on: false },
  ],
};
const library = {
  lib: '{% macro twice(x, sep="-") %}{{ x }}{{ sep }}{{ x }}{% endmacro %}{% set k = 7 %}',
  row: '<{{ p.name }}>',
  itself: '{% include "itself" %}',
};
const render = await createRenderer((name) => library[name] && { file: name, text: library[name] });
const ours = (text) => render({ file: 't', text }, toValue(variables));

/** What Jinja2 makes of each template with TF-M's settings; null where it raises an error. */
function jinja(templates) {
  const script = `import json, sys, jinja2
templates, variables, library = json.load(sys.stdin)
env = jinja2.Environment(loader=jinja2.DictLoader(library), lstrip_blocks=True, trim_blocks=True, keep_trailing_newline=True)
def render(text):
    try: return env.from_string(text).render(variables)
    except Exception: return None
print(json.dumps([render(text) for text in templates]))`;
  const input = JSON.stringify([templates, variables, library]);
  return JSON.parse(execFileSync('/usr/bin/python3', ['-c', script], { input, encoding: 'utf8' }));
}

testWithJinja('templates give the text that Jinja2 gives', () => {
  const templates = String.raw`
{{ true }} {{ none_ }} {{ missing }} {{ 1.0 }} {{ 4 / 2 }} {{ parts }} {{ (1, "it's") }} {{ 0x10 }} {{ None }} {{ null }}
{{ "y" if empty else "n" }}{{ "y" if {} else "z" if "0" else "n" }}{{ 1 == "1" }}{{ 1 == 1.0 }}{{ 1 < 2 < 2 }}{{ empty or 5 }}
{% set n = 0 %}{% for p in parts %}{% set n = n + 1 %}{{ n }}{% endfor %}{{ n }}
{% set s = namespace(n=0) %}{% for p in parts %}{% set s.n = s.n + p.size %}{% endfor %}{{ s.n }}
{% for p in parts if not p.on %}{{ loop.index }}/{{ loop.length }}{{ loop.last }}{% endfor %}{% for x in missing %}{% else %}none{% endfor %}
{% for k, v in parts[0].items() %}{{ k }}={{ v }}{{ loop.cycle(",", ";") }}{% endfor %}{% set a, b = [1, 2,] %}{{ b }}
{{ 1 is sameas true }}{{ true is sameas true and 1 }}{{ missing is not defined }}{{ 6 is divisibleby 3 }}{{ 1 + 2 is odd }}{{ word is number }}
{{ "%-6s|%6s|%04x|%#X|%+d|%.2f|%%|%r" | format("a", "b", 255, 255, 3, 1.5, "q") }}{{ "%(a)s" % {"a": 1} }}{{ "%s" % [1] }}
{{ "{} {:>4} {:#06x} {n:*<3}{{}}".format("a", "b", 31, n=1) }}
{{ word.upper() }}{{ word.split() }}{{ word.split("_", 1) }}{{ word[1:4] }}{{ word[::-2] }}{{ word[-1] }}{{ parts.0.name }}{{ word.lstrip("Tf") }}
{{ word | title }}{{ word | replace("_", "") | length }}{{ missing | count }}{{ missing | default("d") }}{{ "" | d("e", true) }}{{ "a\nb" | indent(2) }}
{{ "0x1f" | int }}{{ "0x1f" | int(base=16) }}{{ "1f" | int(0, 16) }}{{ "0x1f" | int(base=0) }}{{ "-3.9" | int }}{{ "2" | float }}{{ -3 | abs }}
{{ parts | sort(attribute="name") | map(attribute="name") | map("upper") | join(",") }}{{ parts | sum(attribute="size") }}{{ [3, 9] | max }}
{{ parts | selectattr("on") | list }}{{ parts | rejectattr("size", "gt", 5) | first }}{{ [1, 2, 1] | unique | list }}{{ parts[0] | dictsort }}
{% set l = [] %}{% for i in range(5, 0, -2) %}{% set _ = l.append(i) %}{% endfor %}{{ l }}{{ 3 in l }}{{ "sp" not in word }}{{ "-" * 3 }}
{% from "lib" import twice as t %}{% import "lib" as lib %}{{ t(1) }}{{ lib.twice("a", sep="+") }}{{ lib.k }}
{% for p in parts %}{% include "row" %}{% endfor %}{% include "absent" ignore missing %}
{% macro box() %}[{{ caller(2) }}]{% endmacro %}{% call(n) box() %}{{ n }}{% endcall %}{% filter upper %}a{% endfilter %}{% set t %}x{% endset %}{{ t }}
{% raw %}{{ kept }}{% endraw %} #} {{ "<a>" }} {{ word.constructor }}{{ range.constructor }}{{ parts.length }}
`
    .trim()
    .split('\n');
  templates.push('a\n  {% if 1 %}\n b\n  {# c #}\n  {%+ endif +%}\n{{ 1 }} {% if 1 -%}  d  {%- endif %}\n');
  expect(templates.map(ours)).toEqual(jinja(templates));
});

testWithJinja('random expressions agree with Jinja2, in their values and in failing', () => {
  const atom = fc.constantFrom('0', '3', '7', '-2', 'true', '"ab"', 'empty', 'missing', '[1]', 'word|length');
  const sign = fc.constantFrom('+', '-', '*', '//', '~', '==', '!=', '<', 'and', 'or', 'and not');
  const expression = fc.tuple(atom, sign, atom, sign, atom).map((parts) => `{{ ${parts.join(' ')} }}`);
  const templates = fc.sample(expression, { seed: 12, numRuns: 400 });
  const orNull = (text) => {
    try {
      return ours(text);
    } catch {
      return null;
    }
  };
  const expected = jinja(templates);
  expect(templates.map((text) => [text, orNull(text)])).toEqual(
    templates.map((text, i) => [text, expected[i]]),
  );
});

test.each([
  ['\n{{ parts[0].nope.deeper }}', 't:2: parts.0.nope is not defined.'],
  ['{{ word | uper }}', 'did you mean "upper"?'],
  ['{{ word + 1 }}', 'cannot be added'],
  ['\n\n{% if word %}', 't:3: this template cannot be read'],
  ['{{ word', 'this template cannot be read'],
  ['{% extends "lib" %}', 'the tag "extends" is not supported'],
  ['{% include "itself" %}', 'limit of 200'],
  ['{{ range(10 ** 9) }}', 'limit of 100000'],
])('%j is refused', (text, message) => {
  expect(() => ours(text)).toThrow(message);
});
