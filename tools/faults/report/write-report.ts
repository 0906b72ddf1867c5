import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { writeFileAtomic } from '../../../components/common/atomic-file.js';
import type { CampaignResults } from '../results.js';

const asset = (name: string): Promise<string> => readFile(new URL(name, import.meta.url), 'utf8');
const allowance = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

/** One run to a line, which keeps a large file fit for grep and diff. */
function jsonOf({ runs, ...head }: CampaignResults): string {
  const lines = runs.map((run) => `    ${JSON.stringify(run)}`).join(',\n');
  return `${JSON.stringify(head, null, 2).slice(0, -2)},\n  "runs": [\n${lines}\n  ]\n}\n`;
}

/** The results are data in the page, and its script only ever shows them as text. */
async function pageOf(results: CampaignResults): Promise<string> {
  const [page, style, script] = await Promise.all(['page.html', 'page.css', 'page.js'].map(asset));
  const policy = `default-src 'none'; style-src ${allowance(style)}; script-src ${allowance(script)}`;
  const parts: Record<string, string> = {
    head: `<meta http-equiv="Content-Security-Policy" content="${policy}" /><style>${style}</style>`,
    results: `<script type="application/json" id="results">${JSON.stringify(results).replaceAll('<', '\\u003c')}</script>`,
    script: `<script type="module">${script}</script>`,
  };
  return page.replace(/<!-- (\w+) -->/g, (_comment, name: string) => parts[name]);
}

/** Gives the paths of the two files. */
export async function writeReport(folder: string, results: CampaignResults): Promise<string[]> {
  const files = ['results.json', 'report.html'].map((name) => path.join(folder, name));
  const page = await pageOf(results);
  await writeFileAtomic(files[0], jsonOf(results));
  await writeFileAtomic(files[1], page);
  return files;
}
