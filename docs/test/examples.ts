import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { transformSync } from 'esbuild';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** The fenced blocks of a page: `{ language, marks, code, line }`. */
export function blocksOf(markdown) {
  return [...markdown.matchAll(/^```(\w*)(.*)\n([^]*?)^```$/gm)].map((match) => ({
    language: match[1],
    marks: match[2].trim().split(/\s+/),
    code: match[3],
    line: markdown.slice(0, match.index).split('\n').length,
  }));
}

/** Follows a page as a reader would, in `folder`, with this checkout as the installed package. */
export class Reader {
  #groups = [];
  #output = '';

  constructor(folder) {
    this.folder = folder;
    const bin = path.join(folder, 'node_modules/.bin');
    fs.mkdirSync(bin, { recursive: true });
    fs.symlinkSync(ROOT, path.join(folder, 'node_modules/trustwire'));
    fs.symlinkSync(path.join(ROOT, 'dist/tools/cli/main.js'), path.join(bin, 'trustwire'));
    fs.symlinkSync(path.join(ROOT, 'node_modules/.bin/esbuild'), path.join(bin, 'esbuild'));
    fs.writeFileSync(path.join(folder, 'package.json'), '{ "type": "module" }');
    const PATH = [bin, path.dirname(process.execPath), process.env.PATH, '/usr/sbin'].join(path.delimiter);
    this.env = { ...process.env, PATH, TRUSTWIRE_HOME: path.join(folder, '.trustwire') };
  }

  async follow({ language, marks, code, line }) {
    const file = marks.find((mark) => mark.startsWith('file='))?.slice('file='.length);
    if (file) {
      fs.mkdirSync(path.dirname(path.join(this.folder, file)), { recursive: true });
      fs.writeFileSync(path.join(this.folder, file), code);
    } else if (marks.includes('output')) {
      const spaced = (text) => text.replace(/\s+/g, ' ').trim();
      const missing = code.split('\n').find((expected) => !spaced(this.#output).includes(spaced(expected)));
      if (missing) throw new Error(`Line ${line}: no "${missing}" in the output:\n${this.#output}`);
    } else if (language === 'sh') {
      await this.#runShell(code, line);
    } else if (language === 'ts' || language === 'js') {
      const script = `example-${line}.js`;
      fs.writeFileSync(
        path.join(this.folder, script),
        transformSync(code, { loader: 'ts', target: 'node20.19' }).code,
      );
      await this.#runShell(`node ${script}`, line);
    }
  }

  /** Ends the servers that the page left running. */
  finish() {
    for (const group of this.#groups) {
      try {
        process.kill(-group, 'SIGKILL');
      } catch {
        // The group had nothing left in it.
      }
    }
  }

  async #runShell(code, line) {
    const log = path.join(this.folder, `.output-${line}`);
    // A reader sees "ready" before typing the next line.
    const awaitReady = `n=$((n + 1)); until [ "$(grep -c ^ready ${log})" -ge $n ]; do kill -0 $! || exit 1; sleep 0.02; done`;
    const script = code.replace(/^.*trustwire serve.*&$/gm, (command) => `${command}\n${awaitReady}`);
    const output = fs.openSync(log, 'a');
    const shell = spawn('bash', ['-e', '-o', 'pipefail', '-c', script], {
      cwd: this.folder,
      env: this.env,
      stdio: ['ignore', output, output],
      detached: true,
    });
    this.#groups.push(shell.pid);
    const [status] = await once(shell, 'exit');
    fs.closeSync(output);
    this.#output = fs.readFileSync(log, 'utf8');
    if (status !== 0)
      throw new Error(`Line ${line}: the example ended with status ${status}:\n${this.#output}`);
  }
}
