import { codeOf, TrustwireError } from './error.js';

/** Loads an optional dependency, and says how to install it when it is missing. */
export async function importOptional<Module>(
  name: string,
  purpose: string,
  load: () => Promise<Module>,
): Promise<Module> {
  try {
    return await load();
  } catch (error) {
    if (!codeOf(error)?.endsWith('MODULE_NOT_FOUND')) throw error;
    const message = `${purpose} needs the optional package ${name}; run "npm install ${name}".`;
    throw new TrustwireError('NOT_SUPPORTED', message, { cause: error });
  }
}
