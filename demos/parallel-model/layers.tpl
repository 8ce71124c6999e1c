{{layer_1}}
{{layer_2}}
{{layer_3}}
{{layer_4}}
{{layer_5}}
{{layer_6}}
