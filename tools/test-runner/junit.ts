import { count, groupBy, routeOf, type TestReport, type TestResult } from './results.js';

// XML 1.0, section 2.2: no document may hold these characters, not even as references.
const ILLEGAL = /[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;

function escape(text: string): string {
  return text
    .replace(ILLEGAL, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`)
    .replace(/[&<>"\t\n\r]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function tag(name: string, attributes: Record<string, string | number>): string {
  const pairs = Object.entries(attributes).map(([key, value]) => ` ${key}="${escape(String(value))}"`);
  return `<${name}${pairs.join('')}`;
}

const seconds = (results: readonly TestResult[]): string =>
  (results.reduce((sum, { milliseconds }) => sum + milliseconds, 0) / 1000).toFixed(3);

function totals(results: readonly TestResult[]): Record<string, string | number> {
  const [failures, skipped] = [count(results, 'failed'), count(results, 'skipped')];
  return { tests: results.length, failures, errors: 0, skipped, time: seconds(results) };
}

function testCase(result: TestResult): string {
  const { service, group, name, state, message = '' } = result;
  const attributes = { classname: `${service}.${group}`, name: `${name} (${routeOf(result)})` };
  const start = `    ${tag('testcase', { ...attributes, time: seconds([result]) })}`;
  if (state === 'passed') return `${start}/>`;
  const detail =
    state === 'skipped'
      ? `${tag('skipped', { message })}/>`
      : `${tag('failure', { message: message.split('\n')[0] })}>${escape(message)}</failure>`;
  return `${start}>${detail}</testcase>`;
}

export function junitXml({ tests, notes }: TestReport): string {
  const output = notes.length > 0 ? [`    <system-out>${escape(notes.join('\n'))}</system-out>`] : [];
  const suites = [...groupBy(tests, ({ service, group }) => `${service}.${group}`)];
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `${tag('testsuites', { name: 'trustwire', ...totals(tests) })}>`,
    ...suites.flatMap(([name, results], index) => [
      `  ${tag('testsuite', { name, ...totals(results) })}>`,
      ...results.map(testCase),
      ...(index === 0 ? output : []),
      '  </testsuite>',
    ]),
    '</testsuites>\n',
  ].join('\n');
}
