// What a slow-work thread can do. Each task loads only its own code.
import { pbkdf2Sync } from 'node:crypto';

function lazy<Module, Name extends keyof Module>(
  load: () => Promise<Module>,
  name: Name,
): Module[Name] extends (...parameters: infer In) => infer Out
  ? (...parameters: In) => Promise<Awaited<Out>>
  : never {
  return (async (...parameters: unknown[]) =>
    ((await load())[name] as (...parameters: unknown[]) => unknown)(...parameters)) as never;
}

export const TASKS = {
  nodePbkdf2: pbkdf2Sync,
  generateRsa: lazy(() => import('../drivers/node/rsa.js'), 'generateRsa'),
  rsaPrivate: lazy(() => import('../drivers/node/rsa.js'), 'rsaPrivate'),
  ffdhPower: lazy(() => import('../drivers/node/ffdh.js'), 'ffdhPower'),
  noblePbkdf2: lazy(() => import('../drivers/noble/pbkdf2.js'), 'noblePbkdf2'),
  nobleCurve: lazy(() => import('../drivers/noble/weierstrass.js'), 'runOnCurve'),
};

export type Tasks = typeof TASKS;

export interface Request {
  readonly task: keyof Tasks;
  readonly parameters: unknown[];
}

export type Reply = { readonly value: unknown } | { readonly failure: string };
