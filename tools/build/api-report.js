// Lists what the package exports, and every type of ours that those exports lead to, from the built declarations.
import fs from 'node:fs';
import ts from 'typescript';

const { exports: entries } = JSON.parse(fs.readFileSync('package.json', 'utf8'));
const printer = ts.createPrinter();

function print(declaration) {
  const node = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
  return printer
    .printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
    .replace(/^(export )?(declare )?/gm, '')
    .replace(/^ *(#private|private [^(\n]+);\n/gm, '')
    .replace(/import\("[^"]+"\)\./g, '')
    .replace(/^( {4})+/gm, (indent) => ' '.repeat(indent.length / 2));
}

export function apiReport() {
  const files = Object.entries(entries)
    .filter(([, file]) => file.endsWith('.js'))
    .map(([name, file]) => [`trustwire${name.slice(1)}`, file.replace(/\.js$/, '.d.ts')]);
  const program = ts.createProgram(
    files.map(([, file]) => file),
    { module: ts.ModuleKind.NodeNext, types: [] },
  );
  const checker = program.getTypeChecker();
  const resolve = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const isOurs = (symbol) =>
    symbol.declarations?.every((node) => !node.getSourceFile().fileName.includes('node_modules'));
  const exportsOf = (module) =>
    checker.getExportsOfModule(module).sort((a, b) => a.name.localeCompare(b.name, 'en'));
  const shown = new Set();
  const reached = new Set();

  function follow(node) {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    const target = symbol && resolve(symbol);
    const isNamedType =
      ts.SymbolFlags.Class | ts.SymbolFlags.Interface | ts.SymbolFlags.TypeAlias | ts.SymbolFlags.Enum;
    if (target && target.flags & (isNamedType | ts.SymbolFlags.BlockScopedVariable) && isOurs(target))
      reached.add(target);
    ts.forEachChild(node, follow);
  }

  function describe(symbol) {
    const target = resolve(symbol);
    if (!isOurs(target)) return `// ${symbol.name}, from another package`;
    if (shown.has(target)) return `// ${symbol.name}, as above`;
    shown.add(target);
    if (target.flags & ts.SymbolFlags.ValueModule) {
      return `namespace ${symbol.name} {\n${exportsOf(target).map(describe).join('\n').replace(/^/gm, '  ')}\n}`;
    }
    target.declarations.forEach(follow);
    const text = target.declarations.map(print).join('\n');
    return symbol.name === target.name ? text : `// exported as ${symbol.name}\n${text}`;
  }

  const section = (title, texts) => `## ${title}\n\n\`\`\`typescript\n${texts.join('\n\n')}\n\`\`\``;
  const sections = files.map(([name, file]) =>
    section(`\`${name}\``, exportsOf(checker.getSymbolAtLocation(program.getSourceFile(file))).map(describe)),
  );
  const unnamed = [];
  for (const symbol of reached) if (!shown.has(symbol)) unnamed.push(describe(symbol));
  return `${[
    '<!-- Generated from the declarations by "npm run generate". Do not edit. -->',
    '# API',
    'Everything that the package exports. A program written against this page keeps working in later releases.',
    ...sections,
    section('Types that the exports use, with no exported name', unnamed),
  ].join('\n\n')}\n`;
}
