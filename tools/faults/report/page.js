/* global document */
const PAGE_RUNS = 100;
const WORST_FIRST = ['security-failure', 'hung', 'crashed', 'detected', 'no-effect'];

const find = (selector) => document.querySelector(selector);
const words = (name) => name.replace('-', ' ');
const figure = (number) => number.toLocaleString('en');
const placeOf = ({ file, line }) => (line === undefined ? file : `${file}:${line}`);

const results = JSON.parse(find('#results').textContent);
const runs = WORST_FIRST.flatMap((outcome) => results.runs.filter((run) => run.outcome === outcome));
const filters = find('form').elements;
const FACETS = {
  outcome: (run) => run.outcome,
  kind: (run) => run.kind,
  case: (run) => run.case,
  file: (run) => run.location.file,
};
let shown = runs;
let first = 0;

/** Strings among `children` become text, never markup. */
function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children.filter((child) => child !== undefined));
  return made;
}

function groupsOf(facet) {
  const groups = new Map();
  for (const run of runs) {
    const name = FACETS[facet](run);
    if (!groups.has(name)) groups.set(name, []);
    groups.get(name).push(run);
  }
  return [...groups];
}

function showCounts(table, title, groups) {
  const heads = [title, 'Runs', ...WORST_FIRST.map(words)].map((text) => element('th', '', text));
  const rows = groups.map(([name, group]) => {
    const cells = WORST_FIRST.map((outcome) => {
      const count = group.filter((run) => run.outcome === outcome).length;
      const isAlarming = outcome === 'security-failure' && count > 0;
      return element('td', isAlarming ? outcome : '', figure(count));
    });
    return element('tr', '', element('td', '', name), element('td', '', figure(group.length)), ...cells);
  });
  table.append(element('tr', '', ...heads), ...rows);
}

function rowOf(run) {
  const { location, difference } = run;
  const point = (label, at) =>
    element('code', '', `${label}: ${at ? `${at.name}: ${at.state}` : 'the end of the run'}`);
  const details = element(
    'details',
    '',
    element('summary', '', run.reason ?? 'As in the known-good run.'),
    ...(difference ? [point('Expected', difference.expected), point('Found', difference.found)] : []),
    element('code', 'command', `${results.replay} ${run.id}`),
  );
  const when = run.execution && element('span', 'quiet', ` (execution ${run.execution})`);
  return element(
    'tr',
    '',
    element('td', run.outcome, words(run.outcome)),
    element('td', '', run.case),
    element('td', '', placeOf(location), element('code', '', location.text)),
    element('td', '', `${run.kind}: ${run.fault}`, when, location.code && element('code', '', location.code)),
    element('td', '', details),
  );
}

function showPage(from) {
  first = from;
  const page = shown.slice(first, first + PAGE_RUNS);
  find('#runs tbody').replaceChildren(...page.map(rowOf));
  find('#range').textContent =
    page.length === 0
      ? 'No run matches.'
      : `${figure(first + 1)} to ${figure(first + page.length)} of ${figure(shown.length)}`;
  find('#previous').disabled = first === 0;
  find('#next').disabled = first + PAGE_RUNS >= shown.length;
}

function applyFilters() {
  const search = filters.search.value.trim().toLowerCase();
  const chosen = Object.keys(FACETS).filter((facet) => filters[facet].value !== '');
  const textOf = ({ id, location, fault, reason }) =>
    [id, placeOf(location), location.text, location.code, fault, reason].join('\n');
  shown = runs.filter(
    (run) =>
      chosen.every((facet) => FACETS[facet](run) === filters[facet].value) &&
      (search === '' || textOf(run).toLowerCase().includes(search)),
  );
  showPage(0);
}

const failures = results.counts['security-failure'];
document.title = find('h1').textContent = `Fault campaign: ${results.scenario}`;
find('#description').textContent = results.description;
find('#settings').textContent =
  `Hardening ${results.hardening}, seed ${results.seed}, ${results.exhaustive ? 'exhaustive' : 'sampled'}. ` +
  'One fault in each run. This tests logic, and is no claim about hardware glitches.';
find('#verdict').className = failures > 0 ? 'security-failure' : 'passed';
find('#verdict').textContent =
  `${failures > 0 ? figure(failures) : 'No'} security failure${failures > 1 ? 's' : ''} in ${figure(runs.length)} runs`;
showCounts(find('#by-kind'), 'Fault', [...groupsOf('kind'), ['all', runs]]);
showCounts(find('#by-file'), 'File', groupsOf('file'));

for (const facet of Object.keys(FACETS)) {
  const option = (text, value) => Object.assign(element('option', '', text), { value });
  const options = groupsOf(facet).map(([name, group]) => option(`${name} (${figure(group.length)})`, name));
  filters[facet].append(option('any', ''), ...options);
}
find('form').addEventListener('input', applyFilters);
find('form').addEventListener('submit', (event) => event.preventDefault());
find('#previous').addEventListener('click', () => showPage(first - PAGE_RUNS));
find('#next').addEventListener('click', () => showPage(first + PAGE_RUNS));
showPage(0);
