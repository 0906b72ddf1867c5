import { test } from '@jest/globals';
import fs from 'node:fs';
import path from 'node:path';

const SEARCH_PATH = [...(process.env.PATH ?? '').split(path.delimiter), '/usr/sbin', '/sbin'];

/** The full path of a program, or of a file given by its absolute path. */
export function findProgram(name) {
  const candidates = path.isAbsolute(name) ? [name] : SEARCH_PATH.map((folder) => path.join(folder, name));
  return candidates.find((candidate) => fs.existsSync(candidate));
}

/** `test`, where `available` holds. Otherwise the test is skipped, or fails in CI. */
export function testIf(available, needed) {
  if (available) return test;
  if (!process.env.CI) return test.skip;
  const failing = () => {
    throw new Error(`CI must install ${needed}.`);
  };
  return Object.assign((name) => test(name, failing), { each: () => (name) => test(name, failing) });
}

export function testWith(...programs) {
  return testIf(programs.every(findProgram), programs.join(' and '));
}
