import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** Each top-level folder, and the other folders that its source may import. */
const LAYERS = {
  protocols: [],
  external: [],
  components: ['protocols', 'external'],
  platforms: ['protocols', 'external', 'components'],
  environments: ['protocols', 'external', 'components'],
  deployments: ['protocols', 'external', 'components', 'platforms', 'environments'],
  tools: ['protocols', 'external', 'components', 'platforms', 'environments', 'deployments'],
};
const ADAPTED_PACKAGES = '^(@noble.|cborg$|koffi$|pg$|zod)';

function importRules(folder, allowed) {
  const others = Object.keys(LAYERS).filter((name) => name !== folder && !allowed.includes(name));
  const forbidden = [];
  if (others.length > 0) {
    forbidden.push({
      regex: `^([.][.].)+(${others.join('|')})[^.a-z-]`,
      message: `${folder}/ may not import that folder.`,
    });
  }
  if (folder !== 'external') {
    forbidden.push({
      regex: ADAPTED_PACKAGES,
      message: 'Import this package through its adapter in external/.',
    });
  }
  const dynamic = forbidden.map(({ regex, message }) => ({
    selector: `ImportExpression[source.value=/${regex}/]`,
    message,
  }));
  return {
    files: [`${folder}/**/*.ts`],
    ignores: ['**/test/**'],
    rules: {
      'no-restricted-imports': ['error', { patterns: forbidden }],
      'no-restricted-syntax': ['error', ...dynamic],
    },
  };
}

export default typescript.config(
  { ignores: ['dist', 'coverage', '**/generated/'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.recommended],
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', varsIgnorePattern: '^_' }],
    },
  },
  {
    files: ['**/*.ts'],
    ignores: ['**/test/**', 'docs/**'],
    extends: [typescript.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // An async method with no await still turns its throws into rejections, which callers rely on.
      '@typescript-eslint/require-await': 'off',
      eqeqeq: 'error',
      'max-lines': ['error', 320],
    },
  },
  ...Object.entries(LAYERS).map(([folder, allowed]) => importRules(folder, allowed)),
);
