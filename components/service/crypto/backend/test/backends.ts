import { afterAll, expect } from '@jest/globals';
import { createHash } from 'node:crypto';
import { createBackend } from '../create-backend.js';
import { createNobleDriver } from '../drivers/noble/noble-driver.js';
import { createNodeDriver } from '../drivers/node/node-driver.js';
import { createOpenSslDriver } from '../drivers/openssl/openssl-driver.js';

const opened = [];
afterAll(() => Promise.all(opened.map((backend) => backend.close())));

export function openBackend(options) {
  opened.push(createBackend(options));
  return opened.at(-1);
}

export const usual = openBackend();
export const nodeOnly = openBackend({ drivers: [createNodeDriver()] });
export const nobleOnly = openBackend({ drivers: [createNobleDriver()] });
export const openSslFirst = openBackend({ drivers: [createOpenSslDriver(), createNodeDriver()] });

export const EMPTY = Buffer.alloc(0);
export const bytes = (text) => Buffer.from(text.replace(/\s/g, ''), 'hex');
export const hex = (data) => Buffer.from(data).toString('hex');

/** The same bytes on every run. */
export const sample = (length, seed = '') =>
  createHash('shake128', { outputLength: length }).update(`${length}${seed}`).digest();

export function flipped(data, index = 0) {
  const copy = Buffer.from(data);
  copy[(index + copy.length) % copy.length] ^= 1;
  return copy;
}

/** Pieces of awkward sizes, an empty one among them. */
export function pieces(data, sizes = [1, 0, 15, 17, 16, 33, 64, 7]) {
  const result = [];
  for (let at = 0, turn = 0; at < data.length; turn++) {
    result.push(data.subarray(at, (at += sizes[turn % sizes.length])));
  }
  return result;
}

/** The status with which `action` ends. */
export async function statusOf(action) {
  try {
    await action();
    return 'SUCCESS';
  } catch (error) {
    return error.code ?? error;
  }
}

export async function expectStatus(status, action) {
  expect(await statusOf(action)).toBe(status);
}

export function digest(operation, ...parts) {
  parts.forEach((part) => operation.update(part));
  return hex(operation.finish());
}

export async function runCipher(backend, spec, keyData, algorithm, direction, iv, parts) {
  const operation = await backend.cipher(await backend.importKey(spec, keyData), algorithm, direction);
  if (iv.length > 0) operation.setIv(iv);
  return Buffer.concat([...parts.map((part) => operation.update(part)), operation.finish()]);
}
