// ESLint's own recommendations, and a ban on every way to turn text into markup or code.
const markup = ['innerHTML', 'outerHTML', 'insertAdjacentHTML', 'setHTMLUnsafe', 'srcdoc'];
const leafletMarkup = ['bindPopup', 'bindTooltip', 'setContent', 'divIcon', 'addAttribution'];

module.exports = [
  require('@eslint/js').configs.recommended,
  {
    rules: {
      // tsc knows the browser's names, and checks them.
      'no-undef': 'off',
      eqeqeq: 'error',
      'no-eval': 'error',
      'no-implied-eval': 'error',
      'no-new-func': 'error',
      'no-shadow': 'error',
      'no-var': 'error',
      'prefer-const': 'error',
      'no-restricted-properties': [
        'error',
        ...[...markup, ...leafletMarkup].map((property) => ({
          property,
          message: 'Names and values from the database must stay text.',
        })),
      ],
    },
  },
];
